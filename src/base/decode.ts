import { isUtf8 } from 'node:buffer';

interface DecodedText {
  /** With `\n` line ends and no byte order marks. */
  text: string;
  /** Some bytes were not UTF-8, and stand in `text` as U+FFFD. */
  lossy: boolean;
}

const SNIFFED_BYTES = 512;

/** Manifests are mostly ASCII, so without a mark the place of the zero bytes tells the byte order. */
function utf16Order(bytes: Buffer): 'utf-16le' | 'utf-16be' | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  const length = Math.min(bytes.length, SNIFFED_BYTES);
  let lean = 0;
  for (let index = 0; index < length; index++) if (bytes[index] === 0) lean += index % 2 === 1 ? 1 : -1;
  if (Math.abs(lean) * 8 <= length) return undefined;
  return lean > 0 ? 'utf-16le' : 'utf-16be';
}

export function decodeText(bytes: Buffer): DecodedText {
  const order = utf16Order(bytes);
  // Node's own UTF-8 decoder gives one byte a character for ASCII, which halves the memory of a large file.
  const decoded = order ? new TextDecoder(order).decode(bytes) : bytes.toString('utf8', markLength(bytes));
  // Joining files leaves marks at the start of later lines, and DOS's `copy` leaves Ctrl-Z at the end.
  const text = decoded.replace(/\r\r?\n|\r/g, '\n').replace(/^\uFEFF+/gm, '');
  return { text: text.endsWith('\x1a') ? text.slice(0, -1) : text, lossy: !order && !isUtf8(bytes) };
}

function markLength(bytes: Buffer): number {
  return bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf ? 3 : 0;
}
