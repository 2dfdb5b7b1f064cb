import { closeSync, openSync, readSync } from 'node:fs';

export const MAX_FILE_BYTES = 128 * 1024 * 1024;
export const TOO_LARGE = `the file is larger than ${MAX_FILE_BYTES / 1024 / 1024} MiB; split it`;
const READ_CHUNK_BYTES = 64 * 1024;

/** `size` is a first guess, since a pipe has none and a file may grow. */
export function readBounded(path: string, size: number): Buffer {
  if (size > MAX_FILE_BYTES) throw new Error(TOO_LARGE);
  const descriptor = openSync(path, 'r');
  try {
    let buffer = Buffer.allocUnsafe(size + 1);
    let length = 0;
    for (;;) {
      const count = readSync(descriptor, buffer, length, buffer.length - length, null);
      if (count === 0) return buffer.subarray(0, length);
      length += count;
      if (length > MAX_FILE_BYTES) throw new Error(TOO_LARGE);
      if (length === buffer.length) buffer = Buffer.concat([buffer], length * 2 + READ_CHUNK_BYTES);
    }
  } finally {
    closeSync(descriptor);
  }
}
