import { headerKey } from '../../sdk/headers.ts';
import { areSameWords, viewOf } from '../io/words.ts';

export const COLON = 0x3a;
const SLOTS = 1024;
const LONGEST_KEPT = 64;

const IS_TOKEN = Uint8Array.from({ length: 256 }, (_, byte) => (headerKey(String.fromCharCode(byte)) ? 1 : 0));

/** A method or a field's name, as it was written and in lower case. */
export interface Token {
  readonly name: string;
  readonly key: string;
  readonly slot: number;
}

const keptTokens: Token[] = Array.from({ length: SLOTS }, (_, slot) => ({ name: '', key: '', slot }));
const keptBytes = new Uint8Array(SLOTS * LONGEST_KEPT);
const keptView = new DataView(keptBytes.buffer);
/** For each slot, the slot of the name that came after it last time. */
const followers = new Uint16Array(SLOTS);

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
  const isKept =
    kept?.name.length === length && areSameWords(keptView, slot * LONGEST_KEPT, viewOf(bytes), start, length);
  return isKept ? kept : newToken(bytes.subarray(start, end), slot);
}

/**
 * The name at `start`, unless it is no token or has no colon after it. Peers keep to one order of fields, so it first
 * tries the name that followed `earlierSlot` last time.
 */
export function fieldNameAt(bytes: Buffer, start: number, end: number, earlierSlot: number): Token | undefined {
  const slot = followers[earlierSlot] ?? 0;
  const guess = keptTokens[slot];
  const length = guess?.name.length ?? 0;
  const mayFit = length > 0 && start + length < end && bytes[start + length] === COLON;
  if (mayFit && areSameWords(keptView, slot * LONGEST_KEPT, viewOf(bytes), start, length)) return guess;
  const colon = skipToken(bytes, start, end);
  if (colon === start || colon === end || bytes[colon] !== COLON) return undefined;
  const token = tokenAt(bytes, start, colon);
  followers[earlierSlot] = token.slot;
  return token;
}

function newToken(bytes: Buffer, slot: number): Token {
  const written = bytes.toString('latin1');
  if (bytes.length > LONGEST_KEPT) return { name: written, key: written.toLowerCase(), slot };
  // A property name is interned, so it compares by address.
  const [name = written] = Object.keys({ [written]: 0 });
  const token = { name, key: headerKey(name) ?? name, slot };
  keptTokens[slot] = token;
  keptBytes.set(bytes, slot * LONGEST_KEPT);
  return token;
}
