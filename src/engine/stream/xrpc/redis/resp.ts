// RESP 2 and 3, in constant memory. Text is Latin-1, so that a character is a byte.
import { ProtocolError } from '../protocol.ts';

/** Redis's own limit for an inline command. */
export const LONGEST_LINE = 64 * 1024;
/** Enough for the kind of a Pub/Sub message, and for the start of an error. */
const KEPT_OF_REPLY = 32;
const [CR, LF] = [13, 10];
const LENGTH = /^.(-1|\d{1,10})\r$/;

/** Reads lines and bulk strings across chunks. Each method gives nothing when the chunk runs out first. */
class Cursor {
  offset = 0;
  #chunk: Buffer = Buffer.alloc(0);
  #text = '';
  #bulkRead = 0;

  begin(chunk: Buffer): void {
    this.#chunk = chunk;
    this.offset = 0;
  }

  /** Without its line feed. */
  line(): string | undefined {
    const found = this.#chunk.indexOf(LF, this.offset);
    const end = found === -1 ? this.#chunk.length : found;
    if (this.#text.length + end - this.offset > LONGEST_LINE)
      throw new ProtocolError(`a line is longer than ${LONGEST_LINE} bytes`);
    this.#text += this.#chunk.toString('latin1', this.offset, end);
    this.offset = found === -1 ? end : end + 1;
    return found === -1 ? undefined : this.#take();
  }

  /** The first `kept` bytes. */
  bulk(length: number, kept: number): string | undefined {
    const chunk = this.#chunk;
    const passed = Math.max(0, Math.min(length - this.#bulkRead, chunk.length - this.offset));
    const wanted = Math.min(passed, kept - this.#text.length);
    if (wanted > 0) this.#text += chunk.toString('latin1', this.offset, this.offset + wanted);
    this.offset += passed;
    this.#bulkRead += passed;
    while (this.#bulkRead < length + 2) {
      if (this.offset === chunk.length) return undefined;
      if (chunk[this.offset++] !== (this.#bulkRead++ === length ? CR : LF))
        throw new ProtocolError('a bulk string is longer than it says');
    }
    this.#bulkRead = 0;
    return this.#take();
  }

  #take(): string {
    const text = this.#text;
    this.#text = '';
    return text;
  }
}

/** -1 stands for null. */
function lengthIn(line: string): number {
  const digits = LENGTH.exec(line)?.[1];
  if (digits === undefined) throw new ProtocolError('a length is not a whole number');
  return Number(digits);
}

export interface Argument {
  /** The command's name is at 0. */
  readonly index: number;
  readonly count: number;
  /** Its start, if `length` is greater. */
  readonly text: string;
  readonly length: number;
  /** Where it ends in the chunk. */
  readonly end: number;
}

export class CommandParser {
  readonly #cursor = new Cursor();
  readonly #kept: number;
  #count = 0;
  #index = 0;
  #length = -1;

  /** `kept` is how many bytes of each argument are wanted. */
  constructor(kept: number) {
    this.#kept = kept;
  }

  /** The arguments that end in this chunk. Like Redis, it passes over an empty command. */
  *parse(chunk: Buffer): Generator<Argument> {
    const cursor = this.#cursor;
    cursor.begin(chunk);
    for (;;) {
      const length = this.#length;
      const text = length === -1 ? cursor.line() : cursor.bulk(length, this.#kept);
      if (text === undefined) return;
      if (length !== -1) {
        this.#length = -1;
        yield { index: this.#index++, count: this.#count, text, length, end: cursor.offset };
      } else if (this.#index < this.#count) {
        if (text.startsWith('$')) this.#length = lengthIn(text);
        if (this.#length === -1) throw new ProtocolError('an argument is not a bulk string');
      } else if (text.startsWith('*')) [this.#index, this.#count] = [0, lengthIn(text)];
      else yield* this.#inline(text);
    }
  }

  *#inline(line: string): Generator<Argument> {
    const words = line.match(/[^ \t\r]+/g) ?? [];
    const [count, end] = [words.length, this.#cursor.offset];
    for (const [index, word] of words.entries()) {
      // A slice would keep the whole line in memory until the reply.
      const text = Buffer.from(word, 'latin1').toString('latin1', 0, this.#kept);
      yield { index, count, text, length: word.length, end };
    }
  }
}

export interface Reply {
  /** RESP's first character, such as `*`. */
  readonly type: string;
  /** The start of the first and of the last simple value in it. */
  readonly first: string;
  readonly last: string;
}

export class ReplyParser {
  readonly #cursor = new Cursor();
  /** Values that the reply still lacks, at any depth. Counting them needs no stack. */
  #missing = 1;
  #length = -1;
  #type: string | undefined;
  #first: string | undefined;
  #last = '';

  /** The replies that end in this chunk. */
  *parse(chunk: Buffer): Generator<Reply> {
    const cursor = this.#cursor;
    cursor.begin(chunk);
    for (;;) {
      const text = this.#length === -1 ? cursor.line() : cursor.bulk(this.#length, KEPT_OF_REPLY);
      if (text === undefined) return;
      if (this.#length === -1) this.#onLine(text);
      else this.#onValue(text);
      if (this.#missing > 0) continue;
      yield { type: this.#type ?? '', first: this.#first ?? '', last: this.#last };
      [this.#missing, this.#type, this.#first, this.#last] = [1, undefined, undefined, ''];
    }
  }

  #onLine(line: string): void {
    const type = line[0] ?? '\n';
    this.#type ??= type;
    if ('+-:_#,('.includes(type)) this.#onValue(line.slice(1, Math.min(line.length - 1, 1 + KEPT_OF_REPLY)));
    else if ('$!='.includes(type)) {
      this.#length = lengthIn(line);
      if (this.#length === -1) this.#onValue('');
    } else if ('*~>%|'.includes(type)) {
      const members = Math.max(0, lengthIn(line)) * ('%|'.includes(type) ? 2 : 1);
      // Attributes come before a value, and are not one.
      this.#missing += type === '|' ? members : members - 1;
    } else throw new ProtocolError('a reply has an unknown type');
  }

  #onValue(text: string): void {
    this.#length = -1;
    this.#first ??= text;
    this.#last = text;
    this.#missing--;
  }
}
