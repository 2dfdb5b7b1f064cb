// The Huffman code of RFC 7541, appendix B. It is canonical, so the length of each symbol's code defines it.
import { Buffer } from 'node:buffer';

const EOS = 256;
// biome-ignore format: a row for each 32 symbols
const LENGTHS = Uint8Array.from([
  13, 23, 28, 28, 28, 28, 28, 28, 28, 24, 30, 28, 28, 30, 28, 28, 28, 28, 28, 28, 28, 28, 30, 28, 28, 28, 28, 28, 28, 28, 28, 28,
  6, 10, 10, 12, 13, 6, 8, 11, 10, 10, 8, 11, 8, 6, 6, 6, 5, 5, 5, 6, 6, 6, 6, 6, 6, 6, 7, 8, 15, 6, 12, 10,
  13, 6, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7, 8, 7, 8, 13, 19, 13, 14, 6,
  15, 5, 6, 5, 6, 5, 6, 6, 6, 5, 7, 7, 6, 6, 6, 5, 6, 7, 6, 5, 5, 6, 7, 7, 7, 7, 7, 15, 11, 14, 13, 28,
  20, 22, 20, 20, 22, 22, 22, 23, 22, 23, 23, 23, 23, 23, 24, 23, 24, 24, 22, 23, 24, 23, 23, 23, 23, 21, 22, 23, 22, 23, 23, 24,
  22, 21, 20, 22, 22, 23, 23, 21, 23, 22, 22, 24, 21, 22, 23, 23, 21, 21, 22, 21, 23, 22, 23, 23, 20, 22, 22, 22, 23, 22, 22, 23,
  26, 26, 20, 19, 22, 23, 22, 25, 26, 26, 26, 27, 27, 26, 24, 25, 19, 21, 26, 27, 27, 26, 27, 24, 21, 21, 26, 26, 28, 27, 27, 27,
  20, 24, 20, 21, 22, 21, 21, 23, 22, 22, 25, 25, 24, 24, 26, 23, 26, 27, 26, 26, 27, 27, 27, 27, 27, 28, 27, 27, 27, 27, 27, 26,
  30,
]);
const LONGEST_CODE = 30;
const MOST_PADDING_BITS = 7;

function assignCodes(): Uint32Array {
  const codes = new Uint32Array(LENGTHS.length);
  for (let length = 1, next = 0; length <= LONGEST_CODE; length++, next *= 2)
    for (let symbol = 0; symbol <= EOS; symbol++) if (LENGTHS[symbol] === length) codes[symbol] = next++;
  return codes;
}

const CODES = assignCodes();

/** The children of inner node `n` are at `2n` and `2n + 1`. A leaf is its symbol's complement. */
function buildTree(): Int16Array {
  const tree = new Int16Array(2 * EOS);
  let nodes = 1;
  for (const [symbol, code] of CODES.entries()) {
    let node = 0;
    for (let bit = (LENGTHS[symbol] ?? 0) - 1; bit > 0; bit--) {
      const child = 2 * node + ((code >>> bit) & 1);
      tree[child] ||= nodes++;
      node = tree[child] ?? 0;
    }
    tree[2 * node + (code & 1)] = ~symbol;
  }
  return tree;
}

// A step reads four bits, which complete at most one symbol. It holds the symbol, these flags, and the next node.
const EMITS = 1 << 8;
const FAILS = 1 << 9;
const MAY_END = 1 << 10;
const NODE_SHIFT = 12;

function buildSteps(): Int32Array {
  const tree = buildTree();
  const padding = [0];
  while (padding.length <= MOST_PADDING_BITS) padding.push(tree[2 * (padding.at(-1) ?? 0) + 1] ?? 0);
  return Int32Array.from({ length: EOS * 16 }, (_, index) => {
    let node = index >> 4;
    let step = 0;
    for (let bit = 3; bit >= 0; bit--) {
      node = tree[2 * node + ((index >> bit) & 1)] ?? 0;
      if (node >= 0) continue;
      step = ~node === EOS ? FAILS : EMITS | ~node;
      node = 0;
    }
    return step | (padding.includes(node) ? MAY_END : 0) | (node << (NODE_SHIFT + 4));
  });
}

const STEPS = buildSteps();
const scratch = Buffer.allocUnsafeSlow(8 * 1024);

/** Latin1 text, or `undefined` if the code holds EOS or is wrongly padded. */
export function decodeHuffman(bytes: Buffer, start: number, end: number): string | undefined {
  const most = 2 * (end - start);
  const out = most <= scratch.length ? scratch : Buffer.allocUnsafe(most);
  let size = 0;
  let step = MAY_END;
  let seen = 0;
  for (let at = start; at < end; at++) {
    const byte = bytes[at] ?? 0;
    const first = STEPS[(step >> NODE_SHIFT) | (byte >> 4)] ?? 0;
    out[size] = first;
    size += (first >> 8) & 1;
    step = STEPS[(first >> NODE_SHIFT) | (byte & 15)] ?? 0;
    out[size] = step;
    size += (step >> 8) & 1;
    seen |= first | step;
  }
  return seen & FAILS || !(step & MAY_END) ? undefined : out.toString('latin1', 0, size);
}

export function huffmanLength(text: string): number {
  let bits = 0;
  for (let at = 0; at < text.length; at++) bits += LENGTHS[text.charCodeAt(at) & 0xff] ?? 0;
  return (bits + 7) >> 3;
}

/** Returns where the code ends. */
export function encodeHuffman(text: string, out: Buffer, from: number): number {
  let end = from;
  let held = 0;
  let bits = 0;
  for (let at = 0; at < text.length; at++) {
    const symbol = text.charCodeAt(at) & 0xff;
    // In parts, since a long code and the bits that are held would not fit in 32.
    for (let left = LENGTHS[symbol] ?? 0; left > 0; ) {
      const part = Math.min(left, 16);
      left -= part;
      held = (held << part) | (((CODES[symbol] ?? 0) >>> left) & ((1 << part) - 1));
      for (bits += part; bits >= 8; bits -= 8) out[end++] = held >> (bits - 8);
    }
  }
  if (bits > 0) out[end++] = (held << (8 - bits)) | (0xff >> bits);
  return end;
}
