import { headerKey } from '../../sdk/headers.ts';

const SLOTS = 1024;
const LONGEST_KEPT = 64;

const IS_TOKEN = Uint8Array.from({ length: 256 }, (_, byte) => (headerKey(String.fromCharCode(byte)) ? 1 : 0));

/** A method or a field's name, as it was written and in lower case. */
export interface Token {
  readonly name: string;
  readonly key: string;
}

const keptTokens: Token[] = Array.from({ length: SLOTS }, () => ({ name: '', key: '' }));
const keptBytes = new Uint8Array(SLOTS * LONGEST_KEPT);

/** Where the first byte that cannot be in a token is, or `end`. */
export function skipToken(bytes: Buffer, from: number, end: number): number {
  let at = from;
  while (at < end && IS_TOKEN[bytes[at] ?? 0] === 1) at++;
  return at;
}

/** The same few recur, so each is found by its length and three letters, and no string is made for it. */
export function tokenAt(bytes: Buffer, start: number, end: number): Token {
  const length = end - start;
  const mixed =
    length * 97 + (bytes[start] ?? 0) * 31 + (bytes[end - 1] ?? 0) * 7 + (bytes[start + (length >> 1)] ?? 0);
  const slot = mixed & (SLOTS - 1);
  const kept = keptTokens[slot];
  if (kept?.name.length === length) {
    let same = 0;
    while (same < length && keptBytes[slot * LONGEST_KEPT + same] === bytes[start + same]) same++;
    if (same === length) return kept;
  }
  return newToken(bytes.subarray(start, end), slot);
}

function newToken(bytes: Buffer, slot: number): Token {
  const written = bytes.toString('latin1');
  if (bytes.length > LONGEST_KEPT) return { name: written, key: written.toLowerCase() };
  // A property name is interned, so it compares by address.
  const [name = written] = Object.keys({ [written]: 0 });
  const token = { name, key: headerKey(name) ?? name };
  keptTokens[slot] = token;
  keptBytes.set(bytes, slot * LONGEST_KEPT);
  return token;
}
