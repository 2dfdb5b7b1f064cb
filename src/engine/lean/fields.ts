import { headerKey } from '../../sdk/headers.ts';

/** Header lines as RFC 9112 writes them: no folding, no space before the colon, no control character. */
export const FIELD_LINES = "(?:[!#$%&'*+.^_`|~0-9A-Za-z-]+:[\\t\\x20-\\x7e\\x80-\\xff]*\\r\\n)*";

const SPACE = 0x20;
const TAB = 0x09;
const LENGTH = /^\d{1,15}$/;
const TAB_IN_FRAMING = /\n(?:content-length|transfer-encoding|connection):[^\r]*\t/i;

const isBlank = (code: number): boolean => code === SPACE || code === TAB;

const RECENT_SLOTS = 1024;
const LONGEST_RECENT = 64;
const recentNames = Array.from({ length: RECENT_SLOTS }, () => ({ key: '', name: '' }));

/** Finds a name that was seen before by its length and a few letters, which spares hashing all of it. */
function nameAt(text: string, start: number, end: number): { key: string; name: string } {
  const length = end - start;
  const mixed =
    length * 97 + text.charCodeAt(start) * 31 + text.charCodeAt(end - 1) * 7 + text.charCodeAt(start + (length >> 1));
  const name = text.slice(start, end);
  const recent = recentNames[mixed % RECENT_SLOTS];
  if (recent?.name === name) return recent;
  if (length > LONGEST_RECENT) return { key: name.toLowerCase(), name };
  // A slice would keep the whole head alive.
  const found = { key: headerKey(name) ?? name, name: Buffer.from(name, 'latin1').toString('latin1') };
  recentNames[mixed % RECENT_SLOTS] = found;
  return found;
}

/** Splits text that fits `FIELD_LINES`, from `start` to `end`, into `HeaderList.wire`. */
export function splitFields(text: string, start: number, end: number): string[] {
  const wire: string[] = [];
  for (let at = start; at < end; ) {
    const colon = text.indexOf(':', at);
    const lineEnd = text.indexOf('\r', colon);
    let from = colon + 1;
    let to = lineEnd;
    while (isBlank(text.charCodeAt(from))) from++;
    while (to > from && isBlank(text.charCodeAt(to - 1))) to--;
    const { key, name } = nameAt(text, at, colon);
    wire.push(key, name, text.slice(from, to));
    at = lineEnd + 2;
  }
  return wire;
}

/** How much of the text's start a sticky pattern takes, or 0. */
export function sizeOfMatch(pattern: RegExp, text: string): number {
  pattern.lastIndex = 0;
  return pattern.test(text) ? pattern.lastIndex : 0;
}

/** Parsers disagree on what a tab means in the fields that frame a message. */
export function hasTabInFraming(head: string): boolean {
  return head.includes('\t') && TAB_IN_FRAMING.test(head);
}

/** `undefined` unless the value is plain digits. */
export function parseLength(value: string): number | undefined {
  return LENGTH.test(value) ? Number(value) : undefined;
}
