import { Buffer } from 'node:buffer';
import { CONNECTION_FIELDS } from './field.ts';
import { encodeHuffman, huffmanLength } from './huffman.ts';
import { FIELD_OVERHEAD, interned, STATIC_TABLE, TABLE_BYTES } from './static-table.ts';

/**
 * Only these fields enter the table: their values recur and are no secret. All others are sent as never indexed, since
 * any name may carry a credential, and a table that clients share would let one test guesses at another's.
 */
const INDEXED_NAMES = `:authority :method :scheme :status accept accept-encoding accept-language accept-ranges
access-control-allow-credentials access-control-allow-headers access-control-allow-methods access-control-allow-origin
access-control-expose-headers alt-svc cache-control content-encoding content-language content-type date
grpc-accept-encoding grpc-encoding grpc-status permissions-policy pragma priority referrer-policy sec-ch-ua
sec-ch-ua-mobile sec-ch-ua-platform sec-fetch-dest sec-fetch-mode sec-fetch-site server strict-transport-security te
user-agent vary via x-content-type-options x-forwarded-for x-forwarded-host x-forwarded-port x-forwarded-proto
x-frame-options x-real-ip x-xss-protection`.split(/\s/);
const LARGEST_INDEXED = 512;
/** How many values of one name are searched. */
const MOST_CANDIDATES = 8;
/** The most that a field's encoding, or a change of the table's size, adds to the text. */
export const MOST_FIELD_FRAMING = 12;

interface Name {
  /** In the static table, or 0. */
  readonly index: number;
  /** The values that the static table has for it, from `index` on. */
  readonly values: string[];
  /** Where each encoder keeps its entries, or -1 if it is never indexed. */
  readonly slot: number;
}

interface Entry {
  readonly value: string;
  /** How many were added before it. */
  readonly number: number;
}

function describe(name: string, slot: number): Name {
  const index = STATIC_TABLE.findIndex((entry) => entry.name === name) + 1;
  const values = STATIC_TABLE.filter((entry) => entry.name === name && entry.value !== '').map(({ value }) => value);
  return { index, values, slot };
}

const UNKNOWN = describe('', -1);
const DROPPED = describe('', -1);
const GRPC_PATH = describe(':path', INDEXED_NAMES.length);
const NAMES = new Map<string, Name>([
  ...STATIC_TABLE.map(({ name }) => [name, describe(name, -1)] as const),
  ...INDEXED_NAMES.map((name, slot) => [interned(name), describe(name, slot)] as const),
  ...CONNECTION_FIELDS.map((name) => [name, DROPPED] as const),
]);

function writeInteger(out: Buffer, from: number, pattern: number, mask: number, value: number): number {
  let at = from;
  out[at++] = pattern | Math.min(value, mask);
  if (value < mask) return at;
  let rest = value - mask;
  for (; rest >= 0x80; rest >>= 7) out[at++] = rest | 0x80;
  out[at++] = rest;
  return at;
}

function writePlain(out: Buffer, from: number, text: string): number {
  const { length } = text;
  const start = writeInteger(out, from, 0, 0x7f, length);
  if (length > 48) out.write(text, start, 'latin1');
  else for (let at = 0; at < length; at++) out[start + at] = text.charCodeAt(at);
  return start + length;
}

function writeShortest(out: Buffer, from: number, text: string): number {
  const length = huffmanLength(text);
  if (length >= text.length) return writePlain(out, from, text);
  return encodeHuffman(text, out, writeInteger(out, from, 0x80, 0x7f, length));
}

/** HTTP/1.1 ignores space around a value, which in HTTP/2 is malformed. */
function trimmed(value: string): string {
  let start = 0;
  let end = value.length;
  while (start < end && value.charCodeAt(start) <= 0x20) start++;
  while (start < end && value.charCodeAt(end - 1) <= 0x20) end--;
  return end - start === value.length ? value : value.slice(start, end);
}

/** Writes the header blocks of one connection (RFC 7541). Each method returns where its output ends. */
export class HpackEncoder {
  /** By the slot of a name, the newest first. */
  readonly #entries: (Entry[] | undefined)[] = [];
  /** Of the entries in the table, the oldest first. */
  readonly #sizes: number[] = [];
  #added = 0;
  #tableBytes = 0;
  #capacity = TABLE_BYTES;
  /** The least capacity since the last block, or -1 if it has not changed. */
  #leastCapacity = -1;

  /** Obeys the peer's SETTINGS_HEADER_TABLE_SIZE. */
  limitTable(bytes: number): void {
    const capacity = Math.min(bytes, TABLE_BYTES);
    if (capacity === this.#capacity) return;
    this.#capacity = capacity;
    this.#leastCapacity = this.#leastCapacity < 0 ? capacity : Math.min(this.#leastCapacity, capacity);
    this.#evictDownTo(capacity);
  }

  beginBlock(out: Buffer, from: number): number {
    const least = this.#leastCapacity;
    if (least < 0) return from;
    this.#leastCapacity = -1;
    const at = least < this.#capacity ? writeInteger(out, from, 0x20, 0x1f, least) : from;
    return writeInteger(out, at, 0x20, 0x1f, this.#capacity);
  }

  /** `name` is in lower case and `value` is latin1. A field that only HTTP/1.1 may have is left out. */
  writeField(out: Buffer, at: number, name: string, value: string): number {
    const known = NAMES.get(name) ?? UNKNOWN;
    return known === DROPPED ? at : this.#write(out, at, known, name, value);
  }

  /** Unlike other paths, it recurs and holds no secret. */
  writeGrpcPath(out: Buffer, at: number, path: string): number {
    return this.#write(out, at, GRPC_PATH, ':path', path);
  }

  #write(out: Buffer, from: number, known: Name, name: string, value: string): number {
    const index = this.#find(known, value);
    if (index > 0) return writeInteger(out, from, 0x80, 0x7f, index);
    const text = trimmed(value);
    const size = name.length + text.length + FIELD_OVERHEAD;
    if (known.slot < 0 || size > LARGEST_INDEXED || size > this.#capacity) {
      const at = writeInteger(out, from, 0x10, 0x0f, known.index);
      return writePlain(out, known.index === 0 ? writePlain(out, at, name) : at, text);
    }
    this.#add(known.slot, text, size);
    const at = writeInteger(out, from, 0x40, 0x3f, known.index);
    return writeShortest(out, known.index === 0 ? writeShortest(out, at, name) : at, text);
  }

  #find({ index, values, slot }: Name, value: string): number {
    for (let at = 0; at < values.length; at++) if (values[at] === value) return index + at;
    const entries = slot < 0 ? undefined : this.#entries[slot];
    if (entries === undefined) return 0;
    for (const entry of entries) {
      const age = this.#added - entry.number;
      if (age > this.#sizes.length) break;
      if (entry.value === value) return STATIC_TABLE.length + age;
    }
    return 0;
  }

  #add(slot: number, value: string, size: number): void {
    this.#evictDownTo(this.#capacity - size);
    this.#sizes.push(size);
    this.#tableBytes += size;
    const entries = this.#entries[slot] ?? [];
    this.#entries[slot] = entries;
    // A copy, since the value may be a slice that keeps a whole head alive.
    const entry = { value: Buffer.from(value, 'latin1').toString('latin1'), number: this.#added++ };
    if (entries.unshift(entry) > MOST_CANDIDATES) entries.pop();
  }

  #evictDownTo(bytes: number): void {
    while (this.#tableBytes > bytes) this.#tableBytes -= this.#sizes.shift() ?? 0;
  }
}
