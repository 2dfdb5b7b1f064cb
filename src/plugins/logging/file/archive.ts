import { createReadStream, createWriteStream } from 'node:fs';
import { rm, stat } from 'node:fs/promises';
import { basename } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';

export const ARCHIVE_SUFFIX = '.tar.gz';
const BLOCK = 512;
const LONGEST_FILE = 8 ** 11 - 1;

/** The ustar header of one plain file. */
function tarHeader(name: string, size: number, modifiedMs: number): Buffer {
  const header = Buffer.alloc(BLOCK);
  const octal = (value: number, at: number, digits: number): number =>
    header.write(value.toString(8).padStart(digits, '0'), at);
  header.write(name, 0, 100);
  octal(0o640, 100, 7);
  octal(0, 108, 7);
  octal(0, 116, 7);
  octal(size, 124, 11);
  octal(Math.floor(modifiedMs / 1000), 136, 11);
  header.write('0', 156);
  header.write('ustar\u000000', 257);
  // The checksum counts its own field as spaces.
  header.fill(' ', 148, 156);
  const checksum = header.reduce((sum, byte) => sum + byte, 0);
  header.write(`${checksum.toString(8).padStart(6, '0')}\0`, 148);
  return header;
}

/** Replaces a file with an archive of it. If that fails, the file stays. */
export async function archive(path: string, timeoutMs: number): Promise<void> {
  const { size, mtimeMs } = await stat(path);
  if (size > LONGEST_FILE) throw new Error('a tar archive cannot hold a file of 8 GiB');
  async function* blocks(): AsyncIterable<Buffer> {
    yield tarHeader(basename(path), size, mtimeMs);
    if (size > 0) yield* createReadStream(path, { end: size - 1 });
    yield Buffer.alloc(((BLOCK - (size % BLOCK)) % BLOCK) + 2 * BLOCK);
  }
  const target = path + ARCHIVE_SUFFIX;
  try {
    await pipeline(blocks, createGzip(), createWriteStream(target, { mode: 0o640 }), {
      signal: AbortSignal.timeout(timeoutMs),
    });
    if ((await stat(path)).size !== size) throw new Error('the file grew while it was being packed');
  } catch (error) {
    await rm(target, { force: true });
    throw error;
  }
  await rm(path, { force: true });
}
