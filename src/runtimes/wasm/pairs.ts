// Header maps as they cross the ABI: a count, the sizes of each name and value, then each of them and a zero byte.
import { refuse, STATUS } from './abi.ts';

/** A name and a value, in latin1 bytes. */
export type Pair = readonly [name: string, value: string];

export function encodePairs(pairs: readonly Pair[]): Buffer {
  const text = pairs.map(([name, value]) => `${name}\0${value}\0`).join('');
  const textAt = 4 + pairs.length * 8;
  const bytes = Buffer.alloc(textAt + text.length);
  bytes.writeUInt32LE(pairs.length, 0);
  pairs.forEach(([name, value], index) => {
    bytes.writeUInt32LE(name.length, 4 + index * 8);
    bytes.writeUInt32LE(value.length, 8 + index * 8);
  });
  bytes.write(text, textAt, 'latin1');
  return bytes;
}

export function decodePairs(bytes: Buffer): Pair[] {
  if (bytes.length === 0 || (bytes.length === 1 && bytes[0] === 0)) return [];
  if (bytes.length < 4) refuse(STATUS.badArgument);
  const count = bytes.readUInt32LE(0);
  let at = 4 + count * 8;
  if (at > bytes.length) refuse(STATUS.badArgument);
  const next = (sizeAt: number): string => {
    const start = at;
    at += bytes.readUInt32LE(sizeAt) + 1;
    return at > bytes.length ? refuse(STATUS.badArgument) : bytes.toString('latin1', start, at - 1);
  };
  return Array.from({ length: count }, (_, index) => [next(4 + index * 8), next(8 + index * 8)]);
}
