// Cuts a text into the pieces that a service accepts.

export type Unit = 'bytes' | 'characters';

const utf8Length = (code: number): number => (code < 0x80 ? 1 : code < 0x800 ? 2 : code < 0x10000 ? 3 : 4);

/** After a space if the second half has one, so that a word cannot hide across a cut. */
function endOfSegment(text: string, start: number, limit: number, unit: Unit): number {
  let size = 0;
  let afterSpace: number | undefined;
  for (let at = start; at < text.length; ) {
    const code = text.codePointAt(at) ?? 0;
    size += unit === 'bytes' ? utf8Length(code) : 1;
    if (size > limit && at > start) return afterSpace ?? at;
    at += code > 0xffff ? 2 : 1;
    if (code <= 0x20 && size > limit / 2) afterSpace = at;
  }
  return text.length;
}

export class TooMuchText extends Error {}

/** No character is split. Throws `TooMuchText` if it takes more than `most` pieces. */
export function segmentsOf(text: string, limit: number, unit: Unit, most: number): string[] {
  const segments: string[] = [];
  for (let start = 0; start < text.length; ) {
    if (segments.length === most) throw new TooMuchText(`the text is longer than ${most} pieces of ${limit} ${unit}`);
    const end = endOfSegment(text, start, limit, unit);
    segments.push(text.slice(start, end));
    start = end;
  }
  return segments;
}
