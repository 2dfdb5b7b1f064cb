// V8 collects its whole heap after every 64 MB of new buffers, which doubled the cost of an upload. So the buffer of a
// large read is used again if its bytes went straight on to the backend.
import { Buffer } from 'node:buffer';

const SIZE_STEP = 4096;

/** At most one for each size, which with reads of up to 128 KiB is about 2 MB. */
const spares: (ArrayBufferLike | undefined)[] = [];
let latest: Buffer | undefined;

/** A copy of part of `source`, which stays as it is unless it is given to `reuse`. */
export function copyToSpare(source: Buffer, start: number, end: number): Buffer {
  const steps = Math.ceil((end - start) / SIZE_STEP);
  const memory = spares[steps] ?? Buffer.allocUnsafeSlow(steps * SIZE_STEP).buffer;
  spares[steps] = undefined;
  latest = Buffer.from(memory, 0, end - start);
  source.copy(latest, 0, start, end);
  return latest;
}

/** For the last holder of a chunk. It does nothing unless the chunk is all of the latest copy, so that no other view is left. */
export function reuse({ buffer, length }: Buffer): void {
  if (buffer !== latest?.buffer || length !== latest.length) return;
  spares[buffer.byteLength / SIZE_STEP] = buffer;
  latest = undefined;
}
