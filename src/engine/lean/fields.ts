import { headerKey } from '../../sdk/headers.ts';

/** Header lines as RFC 9112 writes them: no folding, no space before the colon, no control character. */
export const FIELD_LINES = "(?:[!#$%&'*+.^_`|~0-9A-Za-z-]+:[\\t\\x20-\\x7e\\x80-\\xff]*\\r\\n)*";

const SPACE = 0x20;
const TAB = 0x09;
const LENGTH = /^\d{1,15}$/;
const TAB_IN_FRAMING = /\n(?:content-length|transfer-encoding|connection):[^\r]*\t/i;

const isBlank = (code: number): boolean => code === SPACE || code === TAB;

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
    const name = text.slice(at, colon);
    wire.push(headerKey(name) ?? name, name, text.slice(from, to));
    at = lineEnd + 2;
  }
  return wire;
}

/** Parsers disagree on what a tab means in the fields that frame a message. */
export function hasTabInFraming(head: string): boolean {
  return head.includes('\t') && TAB_IN_FRAMING.test(head);
}

/** `undefined` unless the value is plain digits. */
export function parseLength(value: string): number | undefined {
  return LENGTH.test(value) ? Number(value) : undefined;
}
