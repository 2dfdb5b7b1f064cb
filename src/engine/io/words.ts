// Work on bytes four at a time. For the few hundred bytes of a head, this beats a call into Node.
import { Buffer } from 'node:buffer';

const sliceAsLatin1: (this: Buffer, start: number, end: number) => string =
  Reflect.get(Buffer.prototype, 'latin1Slice') ??
  function (this: Buffer, start: number, end: number): string {
    return this.toString('latin1', start, end);
  };

/** As `toString`, without its look-ups and checks. */
export const latin1Of = (bytes: Buffer, start: number, end: number): string => sliceAsLatin1.call(bytes, start, end);

/** V8 looks a method of a `Buffer` up anew on each call. */
export const setBytes: Uint8Array['set'] = Uint8Array.prototype.set;

let viewed: Buffer | undefined;
let view: DataView = new DataView(new ArrayBuffer(0));

/** Many messages in a row lie in one buffer, so its view is kept. */
export function viewOf(bytes: Buffer): DataView {
  if (bytes !== viewed) {
    viewed = bytes;
    view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }
  return view;
}

export function copyWords(source: DataView, from: number, target: DataView, to: number, size: number): void {
  let at = 0;
  for (; at + 4 <= size; at += 4) target.setInt32(to + at, source.getInt32(from + at, true), true);
  for (; at < size; at++) target.setUint8(to + at, source.getUint8(from + at));
}

export function areSameWords(one: DataView, from: number, other: DataView, to: number, size: number): boolean {
  let at = 0;
  for (; at + 4 <= size; at += 4) if (one.getInt32(from + at, true) !== other.getInt32(to + at, true)) return false;
  for (; at < size; at++) if (one.getUint8(from + at) !== other.getUint8(to + at)) return false;
  return true;
}

/** Where the first control character other than a tab is, or `end`. */
export function skipText(view: DataView, from: number, end: number): number {
  let at = from;
  for (; at + 4 <= end; at += 4) {
    const word = view.getInt32(at, true);
    // A byte below 0x20 sets its top bit in the difference, and one above 0x7e in the difference or the sum.
    if (((word - 0x20202020) | (word + 0x01010101)) & 0x80808080) break;
  }
  for (; at < end; at++) {
    const byte = view.getUint8(at);
    if (byte < 0x20 ? byte !== 0x09 : byte === 0x7f) break;
  }
  return at;
}
