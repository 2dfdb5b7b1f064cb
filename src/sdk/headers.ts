import { bytesToText, percentEncodeByte, textToBytes } from './bytes.ts';

/** Headers that describe one connection, so a proxy never passes them on (RFC 9110, section 7.6.1). */
export const HOP_BY_HOP: ReadonlySet<string> = new Set([
  'connection',
  'http2-settings',
  'keep-alive',
  'proxy-connection',
  'te',
  'trailer',
  'transfer-encoding',
  'upgrade',
]);

const TOKEN = /^[!#$%&'*+.^_`|~0-9A-Za-z-]+$/;
const NOT_PRINTABLE = /[^\t\x20-\x7e]/;
const CONTROL = /[^\t\x20-\x7e\x80-\xff]/g;
const MOST_KNOWN_NAMES = 2048;
const LONGEST_KNOWN_NAME = 64;

// The same few names recur, and a look-up costs less than checking and lowering one.
const knownKeys = new Map<string, string>();

/** The name in lower case, or `undefined` if it cannot be a header's name. */
export function headerKey(name: string): string | undefined {
  const known = knownKeys.get(name);
  if (known !== undefined || !TOKEN.test(name)) return known;
  if (name.length > LONGEST_KNOWN_NAME) return name.toLowerCase();
  if (knownKeys.size >= MOST_KNOWN_NAMES) knownKeys.clear();
  // A property name is interned: it compares by address, and keeps no longer text alive.
  const [own = name, key = own] = Object.keys({ [name]: 0, [name.toLowerCase()]: 0 });
  knownKeys.set(own, key);
  return key;
}

function validKey(name: string): string {
  const key = headerKey(name);
  if (key === undefined) throw new Error(`${JSON.stringify(name)} is not a valid header name`);
  return key;
}

/** V8 remembers the text of each number that it converts, so a running count would fill its old generation. */
function numberToWire(value: number): string {
  const whole = value | 0;
  if (whole < 1000 || whole !== value) return String(value);
  return String((whole / 1000) | 0) + String(1000 + (whole % 1000)).slice(1);
}

function toWire(value: string | number): string {
  if (typeof value === 'number') return numberToWire(value);
  return NOT_PRINTABLE.test(value) ? textToBytes(value).replace(CONTROL, percentEncodeByte) : value;
}

/**
 * Header fields in their order, with names in any case. Values are text; a line break or another control character
 * in one is percent-encoded, so no value can start a new field.
 */
export class HeaderList {
  /** Triples of key (the name in lower case), name, and value in latin1 bytes. For codecs and transports. */
  readonly wire: string[];

  constructor(wire: string[] = []) {
    this.wire = wire;
  }

  /** From names and byte values in turn, as a strict parser gives them. HTTP/2's pseudo-headers are left out. */
  static fromRaw(raw: readonly string[]): HeaderList {
    const wire: string[] = [];
    for (let at = 0; at < raw.length; at += 2) {
      const name = raw[at] ?? '';
      const key = headerKey(name);
      if (key !== undefined) wire.push(key, name, raw[at + 1] ?? '');
    }
    return new HeaderList(wire);
  }

  /** The first value. */
  get(name: string): string | undefined {
    const at = this.#find(headerKey(name), 0);
    return at < 0 ? undefined : bytesToText(this.wire[at + 2] ?? '');
  }

  getAll(name: string): string[] {
    const key = headerKey(name);
    const values: string[] = [];
    for (let at = this.#find(key, 0); at >= 0; at = this.#find(key, at + 3)) {
      values.push(bytesToText(this.wire[at + 2] ?? ''));
    }
    return values;
  }

  has(name: string): boolean {
    return this.#find(headerKey(name), 0) >= 0;
  }

  /** Replaces every value. Throws if the name is not a valid one. */
  set(name: string, value: string | number): void {
    const key = validKey(name);
    this.#remove(key);
    this.wire.push(key, name, toWire(value));
  }

  append(name: string, value: string | number): void {
    this.wire.push(validKey(name), name, toWire(value));
  }

  delete(name: string): void {
    this.#remove(headerKey(name));
  }

  clone(): HeaderList {
    return new HeaderList(this.wire.slice());
  }

  /** Each field as its name, in the case it was written in, and its value. */
  *[Symbol.iterator](): IterableIterator<[name: string, value: string]> {
    const { wire } = this;
    for (let at = 0; at < wire.length; at += 3) yield [wire[at + 1] ?? '', bytesToText(wire[at + 2] ?? '')];
  }

  /** Values by lower-case name. A repeated name has a list. */
  toObject(): Record<string, string | string[]> {
    const values: Record<string, string | string[]> = Object.create(null);
    for (const [name, value] of this) {
      const key = name.toLowerCase();
      const earlier = values[key];
      if (Array.isArray(earlier)) earlier.push(value);
      else values[key] = earlier === undefined ? value : [earlier, value];
    }
    return values;
  }

  #remove(key: string | undefined): void {
    for (let at = this.#find(key, 0); at >= 0; at = this.#find(key, at)) this.wire.splice(at, 3);
  }

  #find(key: string | undefined, from: number): number {
    const { wire } = this;
    for (let at = from; at < wire.length; at += 3) if (wire[at] === key) return at;
    return -1;
  }
}
