import { randomFillSync } from 'node:crypto';

const pool = Buffer.alloc(4096);
let used = pool.length;

function randomHex(bytes: number): string {
  if (used + bytes > pool.length) {
    randomFillSync(pool);
    used = 0;
  }
  used += bytes;
  return pool.toString('hex', used - bytes, used);
}

export const newTraceId = (): string => randomHex(16);
export const newSpanId = (): string => randomHex(8);

/** Lower-case hex of one of these lengths, and not all zeros. */
export function isId(text: string | undefined, ...lengths: number[]): text is string {
  return text !== undefined && lengths.includes(text.length) && /^[0-9a-f]+$/.test(text) && /[^0]/.test(text);
}
