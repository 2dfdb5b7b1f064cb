// Field lines as RFC 9112 writes them: no folding, no space before the colon, no NUL and no bare CR.
import { Buffer } from 'node:buffer';
import { percentEncodeByte } from '../../sdk/bytes.ts';
import type { HeaderList } from '../../sdk/headers.ts';
import { LARGEST_STAGED, type Outbox, stagingView } from '../io/outbox.ts';
import { copyWords, latin1Of, skipText, viewOf } from '../io/words.ts';
import { AddedLines } from './added-lines.ts';
import { MalformedMessage } from './malformed.ts';
import { COLON, fieldNameAt } from './tokens.ts';

/** In place of a position: the bytes end too soon. */
export const INCOMPLETE = -1;

const TAB = 0x09;
export const LF = 0x0a;
export const CR = 0x0d;
export const SPACE = 0x20;
const DELETE = 0x7f;
const CONTROL = /[^\t\x20-\x7e\x80-\xff]/g;
const FRAMING_NAME = /content-length|transfer-encoding/i;
/** `find` looks past this many fields that were dropped. */
const MOST_SKIPPED = 4;
const UNTIDY = -1;

/** What may end a line. */
export type LineEnds = 'crlf' | 'lf' | 'either';

export interface Fields {
  /** All of the head, as latin1. */
  readonly text: string;
  /** For a `HeaderList`. */
  readonly wire: string[];
}

/** Three for each field of the head that was read last: where its line starts, its colon, and its end. */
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

const replyLines = new AddedLines();

const NO_FIELDS: readonly string[] = [];

const isBlank = (byte: number | undefined): boolean => byte === SPACE || byte === TAB;

/** The position after the line end that must stand at `at`. */
export function skipLineEnd(bytes: Buffer, at: number, end: number, lineEnds: LineEnds): number {
  if (at >= end) return INCOMPLETE;
  if (bytes[at] === CR && lineEnds !== 'lf') {
    if (at + 1 === end) return INCOMPLETE;
    if (bytes[at + 1] === LF) return at + 2;
  } else if (bytes[at] === LF && lineEnds !== 'crlf') {
    return at + 1;
  }
  throw new MalformedMessage('a line is malformed');
}

/** Where the first NUL, CR or LF is, or `end`. */
export function skipToLineEnd(bytes: Buffer, from: number, end: number): number {
  let at = skipText(viewOf(bytes), from, end);
  while (at < end && bytes[at] !== CR && bytes[at] !== LF && bytes[at] !== 0) at++;
  return at;
}

/** Skips a field whose name is no token. As in nginx it is dropped, unless another parser could take it for framing. */
function skipOddField(bytes: Buffer, start: number, end: number, lineEnds: LineEnds): number {
  let at = start;
  while (at < end && (bytes[at] ?? 0) > SPACE && bytes[at] !== COLON && bytes[at] !== DELETE) at++;
  if (at === end) return INCOMPLETE;
  if (at === start || bytes[at] !== COLON || FRAMING_NAME.test(bytes.toString('latin1', start, at)))
    throw new MalformedMessage("a field's name is malformed");
  return skipLineEnd(bytes, skipToLineEnd(bytes, at, end), end, lineEnds);
}

/**
 * Reads a head that begins at `start`, and whose first line the caller has checked up to `fieldsStart`. Gives nothing
 * if it is incomplete. Throws `MalformedMessage`.
 */
export function readFields(
  bytes: Buffer,
  start: number,
  fieldsStart: number,
  end: number,
  lineEnds: LineEnds,
): Fields | undefined {
  const view = viewOf(bytes);
  const wire: string[] = [];
  let at = fieldsStart;
  // The first letter tells requests from replies.
  let earlierSlot = bytes[start] ?? 0;
  let isPlain = true;
  lastRead.wire = NO_FIELDS;
  while (at !== INCOMPLETE && at < end && bytes[at] !== CR && bytes[at] !== LF) {
    const token = fieldNameAt(bytes, at, end, earlierSlot);
    if (token === undefined) {
      at = skipOddField(bytes, at, end, lineEnds);
      continue;
    }
    const colon = at + token.name.length;
    earlierSlot = token.slot;
    let lineEnd = skipText(view, colon + 1, end);
    if (bytes[lineEnd] !== CR) {
      isPlain = false;
      lineEnd = skipToLineEnd(bytes, lineEnd, end);
    }
    const mark = wire.length;
    marks[mark] = at;
    marks[mark + 1] = colon;
    marks[mark + 2] = lineEnd;
    wire[mark] = token.key;
    wire[mark + 1] = token.name;
    wire[mark + 2] = '';
    at = skipLineEnd(bytes, lineEnd, end, lineEnds);
  }
  if (at !== INCOMPLETE) at = skipLineEnd(bytes, at, end, lineEnds);
  if (at === INCOMPLETE) return undefined;
  const text = latin1Of(bytes, start, at);
  fillInValues(wire, bytes, text, start);
  if (isPlain) {
    lastRead.view = view;
    lastRead.wire = wire.slice();
  } else {
    // A `HeaderList` holds no control characters, which HTTP/2 peers and logs could not take.
    for (let value = 2; value < wire.length; value += 3)
      wire[value] = wire[value]?.replace(CONTROL, percentEncodeByte) ?? '';
  }
  return { text, wire };
}

/** `text` is that of the bytes from `offset`. */
function fillInValues(wire: string[], bytes: Buffer, text: string, offset: number): void {
  for (let at = 0; at < wire.length; at += 3) {
    const colon = marks[at + 1] ?? 0;
    const lineEnd = marks[at + 2] ?? 0;
    let from = colon + 1;
    let to = lineEnd;
    while (isBlank(bytes[from])) from++;
    while (to > from && isBlank(bytes[to - 1])) to--;
    if (from !== colon + 2 || to !== lineEnd || bytes[colon + 1] !== SPACE) marks[at] = UNTIDY;
    wire[at + 2] = text.slice(from - offset, to - offset);
  }
}

export function writeFields(outbox: Outbox, { wire }: HeaderList, added: AddedLines = replyLines): void {
  let next = 0;
  let place = 0;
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
      added.stage(place++, name, value, start);
    } else {
      copyWords(lastRead.view, lastRead.startOf(found), stagingView, start, size);
      next = found + 1;
    }
    outbox.commit(start + size);
  }
}
