// Header lines as RFC 9112 writes them: no folding, no space before the colon, no control character.
import { Buffer } from 'node:buffer';
import type { HeaderList } from '../../sdk/headers.ts';
import { LARGEST_STAGED, type Outbox, stageText, stagingView } from '../io/outbox.ts';
import { copyWords, skipText, viewOf } from '../io/words.ts';
import { skipToken, tokenAt } from './tokens.ts';

/** In place of a position: the bytes so far could be the start of what is sought, or could not. */
export const INCOMPLETE = -1;
export const MALFORMED = -2;

const TAB = 0x09;
const LF = 0x0a;
const CR = 0x0d;
const SPACE = 0x20;
const COLON = 0x3a;
const COLON_SPACE = 0x3a20;
const CR_LF = 0x0d0a;
const TAB_IN_FRAMING = /\n(?:content-length|transfer-encoding|connection):[^\r]*\t/i;
/** `find` looks past this many fields that were dropped. */
const MOST_SKIPPED = 4;
const UNTIDY = -1;

export interface Head {
  /** All of it, as latin1. */
  readonly text: string;
  /** For a `HeaderList`. */
  readonly wire: string[];
}

/** Three for each field of the head that was read last: where its line starts, its colon, and its CR. */
const marks: number[] = [];

/** The fields of the head that was read last, so that their lines can be copied. Its bytes never change. */
class LastRead {
  view: DataView = viewOf(Buffer.alloc(0));
  wire: readonly string[] = [];

  /** The number of a field at or soon after `from` whose line is exactly `name: value`, or -1. */
  find(name: string, value: string, from: number): number {
    const { wire } = this;
    for (let field = from; field <= from + MOST_SKIPPED && field * 3 < wire.length; field++) {
      if (wire[field * 3 + 1] === name && wire[field * 3 + 2] === value && this.startOf(field) !== UNTIDY) return field;
    }
    return -1;
  }

  startOf(field: number): number {
    return marks[field * 3] ?? UNTIDY;
  }
}

const lastRead = new LastRead();

const NO_FIELDS: readonly string[] = [];

const isBlank = (byte: number | undefined): boolean => byte === SPACE || byte === TAB;

/** The position after the line end that must stand at `at`. */
export function skipLineEnd(bytes: Buffer, at: number, end: number): number {
  if (at + 2 > end) return at === end || bytes[at] === CR ? INCOMPLETE : MALFORMED;
  return bytes[at] === CR && bytes[at + 1] === LF ? at + 2 : MALFORMED;
}

/** Reads a head that begins at `start`, and whose first line the caller has checked up to `fieldsStart`. */
export function readHead(
  bytes: Buffer,
  start: number,
  fieldsStart: number,
  end: number,
): Head | typeof INCOMPLETE | typeof MALFORMED {
  const view = viewOf(bytes);
  let marked = 0;
  let at = fieldsStart;
  lastRead.wire = NO_FIELDS;
  while (at >= 0) {
    const colon = skipToken(bytes, at, end);
    if (colon === at) {
      at = skipLineEnd(bytes, at, end);
      break;
    }
    if (colon === end) return INCOMPLETE;
    if (bytes[colon] !== COLON) return MALFORMED;
    const lineEnd = skipText(view, colon + 1, end);
    marks[marked++] = at;
    marks[marked++] = colon;
    marks[marked++] = lineEnd;
    at = skipLineEnd(bytes, lineEnd, end);
  }
  if (at < 0) return at === INCOMPLETE ? INCOMPLETE : MALFORMED;
  const text = bytes.toString('latin1', start, at);
  // Parsers disagree on what a tab means in the fields that frame a message.
  if (text.includes('\t') && TAB_IN_FRAMING.test(text)) return MALFORMED;
  const wire = splitFields(bytes, marked, text, start);
  lastRead.view = view;
  lastRead.wire = wire.slice();
  return { text, wire };
}

/** `text` is that of the bytes from `offset`. */
function splitFields(bytes: Buffer, marked: number, text: string, offset: number): string[] {
  const wire: string[] = [];
  for (let at = 0; at < marked; at += 3) {
    const colon = marks[at + 1] ?? 0;
    const lineEnd = marks[at + 2] ?? 0;
    const { key, name } = tokenAt(bytes, marks[at] ?? 0, colon);
    let from = colon + 1;
    let to = lineEnd;
    while (isBlank(bytes[from])) from++;
    while (to > from && isBlank(bytes[to - 1])) to--;
    if (from !== colon + 2 || to !== lineEnd || bytes[colon + 1] !== SPACE) marks[at] = UNTIDY;
    wire.push(key, name, text.slice(from - offset, to - offset));
  }
  return wire;
}

export function writeFields(outbox: Outbox, { wire }: HeaderList): void {
  let next = 0;
  for (let at = 0; at < wire.length; at += 3) {
    const name = wire[at + 1] ?? '';
    const value = wire[at + 2] ?? '';
    const size = name.length + value.length + 4;
    if (size > LARGEST_STAGED) {
      outbox.writeText(`${name}: ${value}\r\n`);
      continue;
    }
    const start = outbox.reserve(size);
    // Most fields leave as they came, and copying their bytes is several times faster than encoding them.
    const found = lastRead.find(name, value, next);
    if (found < 0) {
      const nameEnd = stageText(name, start);
      stagingView.setUint16(nameEnd, COLON_SPACE);
      stagingView.setUint16(stageText(value, nameEnd + 2), CR_LF);
    } else {
      copyWords(lastRead.view, lastRead.startOf(found), stagingView, start, size);
      next = found + 1;
    }
    outbox.commit(start + size);
  }
}
