import type { Buffer } from 'node:buffer';
import { ConnectionError, ERROR, FloodError } from '../errors.ts';
import { Field } from './field.ts';
import { decodeHuffman } from './huffman.ts';
import { FIELD_OVERHEAD, STATIC_TABLE, TABLE_BYTES } from './static-table.ts';

const STATIC_FIELDS = STATIC_TABLE.map(({ name, value }) => Field.named(name, value));
/** A power of two, and as many entries as fit in the table. */
const SLOTS = TABLE_BYTES / FIELD_OVERHEAD;
/** A list that is too large is still decoded, to keep the table right, up to this many times the limit. */
const MOST_EXPANSION = 4;

const broken = (cause: string): ConnectionError => new ConnectionError(ERROR.compression, cause);
const sizeOf = ({ name, value }: Field): number => name.length + value.length + FIELD_OVERHEAD;

/** Reads the header blocks of one connection (RFC 7541). */
export class HpackDecoder {
  /** The length of all the names and values in the last list. */
  textBytes = 0;
  readonly #mostListBytes: number;
  /** A ring. Entries are numbered as they are added, and those from `#evicted` to `#added` are alive. */
  readonly #entries: (Field | undefined)[] = [];
  #added = 0;
  #evicted = 0;
  #tableBytes = 0;
  #capacity = TABLE_BYTES;
  #at = 0;

  constructor(mostListBytes: number) {
    this.#mostListBytes = mostListBytes;
  }

  /** `undefined` if the list is too large. Throws if the connection cannot go on. */
  decode(bytes: Buffer, start: number, end: number): Field[] | undefined {
    const fields: Field[] = [];
    let listBytes = 0;
    this.#at = start;
    while (this.#at < end) {
      const first = bytes[this.#at] ?? 0;
      let field: Field;
      if (first >= 0x80) {
        field = this.#fieldAt(this.#integer(bytes, end, 0x7f));
      } else if (first >= 0x40) {
        field = this.#literal(bytes, end, 0x3f);
        this.#add(field);
      } else if (first < 0x20) {
        field = this.#literal(bytes, end, 0x0f);
      } else {
        if (listBytes > 0) throw broken('a table size follows a field');
        this.#resize(this.#integer(bytes, end, 0x1f));
        continue;
      }
      listBytes += sizeOf(field);
      if (listBytes <= this.#mostListBytes) fields.push(field);
      else if (listBytes > MOST_EXPANSION * this.#mostListBytes) throw new FloodError('header_expansion');
    }
    this.textBytes = listBytes - FIELD_OVERHEAD * fields.length;
    return listBytes <= this.#mostListBytes ? fields : undefined;
  }

  #integer(bytes: Buffer, end: number, mask: number): number {
    const prefix = (bytes[this.#at++] ?? 0) & mask;
    if (prefix < mask) return prefix;
    for (let value = prefix, shift = 0; shift <= 21 && this.#at < end; shift += 7) {
      const byte = bytes[this.#at++] ?? 0;
      value += (byte & 0x7f) << shift;
      if (byte < 0x80) return value;
    }
    throw broken('an integer is too long or cut short');
  }

  #string(bytes: Buffer, end: number): string {
    if (this.#at >= end) throw broken('a string is missing');
    const isHuffman = (bytes[this.#at] ?? 0) >= 0x80;
    const length = this.#integer(bytes, end, 0x7f);
    const start = this.#at;
    if (length > end - start) throw broken('a string is cut short');
    this.#at += length;
    const text = isHuffman ? decodeHuffman(bytes, start, this.#at) : bytes.toString('latin1', start, this.#at);
    if (text === undefined) throw broken('a Huffman code is not valid');
    return text;
  }

  #literal(bytes: Buffer, end: number, mask: number): Field {
    const index = this.#integer(bytes, end, mask);
    if (index === 0) return Field.named(this.#string(bytes, end), this.#string(bytes, end));
    const { name, nameRole } = this.#fieldAt(index);
    return new Field(name, nameRole, this.#string(bytes, end));
  }

  #fieldAt(index: number): Field {
    const number = this.#added + STATIC_FIELDS.length - index;
    let field: Field | undefined;
    if (index <= STATIC_FIELDS.length) field = STATIC_FIELDS[index - 1];
    else if (number >= this.#evicted) field = this.#entries[number & (SLOTS - 1)];
    if (field === undefined) throw broken(`the table has no entry ${index}`);
    return field;
  }

  #add(field: Field): void {
    const size = sizeOf(field);
    this.#evictDownTo(this.#capacity - size);
    if (size > this.#capacity) return;
    this.#entries[this.#added++ & (SLOTS - 1)] = field;
    this.#tableBytes += size;
  }

  #resize(capacity: number): void {
    if (capacity > TABLE_BYTES) throw broken('the table size is above the limit');
    this.#capacity = capacity;
    this.#evictDownTo(capacity);
  }

  #evictDownTo(bytes: number): void {
    while (this.#tableBytes > bytes && this.#evicted < this.#added) {
      const slot = this.#evicted++ & (SLOTS - 1);
      const oldest = this.#entries[slot];
      if (oldest !== undefined) this.#tableBytes -= sizeOf(oldest);
      this.#entries[slot] = undefined;
    }
  }
}
