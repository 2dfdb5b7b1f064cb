// Counters in a set-associative table: a key's hash picks one set, which has one lock and sixteen entries.

import type { Cell, Counters } from '../../sdk/shared-state.ts';
import { hashInto } from './hash.ts';
import type { Locks } from './locks.ts';

export const WAYS = 16;
// A set starts with one word of each entry's hash, so that a search reads one cache line. The entries follow,
// each as four words (two of hash, its owner, one spare) and three numbers.
const ENTRY_WORDS = 10;
const SET_WORDS = WAYS + WAYS * ENTRY_WORDS;
export const SET_BYTES = SET_WORDS * 4;
const OWNER = 2;
const A = 2;
const B = 3;
const EXPIRES_AT = 4;

const entryAt = (set: number, way: number): number => set * SET_WORDS + WAYS + way * ENTRY_WORDS;

export class CounterTable {
  readonly #words: Int32Array;
  readonly #numbers: Float64Array;
  readonly #locks: Locks;
  readonly #sets: number;
  readonly #digest = new Int32Array(4);
  readonly #cell: Cell = { a: 0, b: 0, expiresAt: 0 };
  #updating = false;

  constructor(buffer: SharedArrayBuffer, locks: Locks) {
    this.#words = new Int32Array(buffer);
    this.#numbers = new Float64Array(buffer);
    this.#locks = locks;
    this.#sets = buffer.byteLength / SET_BYTES;
  }

  /** `seed` stands for the name that the key is under. */
  update<T>(seed: Int32Array, key: string, change: (cell: Cell, now: number) => T): T {
    if (this.#updating) throw new Error('a counter cannot be updated while another is being updated');
    hashInto(this.#digest, seed, key);
    const set = ((this.#digest[3] ?? 0) & 0x7fffffff) % this.#sets;
    const numbers = this.#numbers;
    const cell = this.#cell;
    this.#locks.acquire(set);
    this.#updating = true;
    try {
      // Read under the lock, so that time never runs backwards for an entry.
      const now = Date.now();
      let at = this.#find(set) >> 1;
      const isLive = at >= 0 && (numbers[at + EXPIRES_AT] ?? 0) > now;
      cell.a = isLive ? (numbers[at + A] ?? 0) : 0;
      cell.b = isLive ? (numbers[at + B] ?? 0) : 0;
      cell.expiresAt = isLive ? (numbers[at + EXPIRES_AT] ?? 0) : 0;
      const result = change(cell, now);
      // A mere look at an absent key evicts nothing.
      if (at < 0 && cell.expiresAt > now) at = this.#claim(set, seed[0] ?? 0, now) >> 1;
      if (at >= 0) {
        numbers[at + A] = cell.a;
        numbers[at + B] = cell.b;
        numbers[at + EXPIRES_AT] = cell.expiresAt;
      }
      return result;
    } finally {
      this.#updating = false;
      this.#locks.release(set);
    }
  }

  #find(set: number): number {
    const words = this.#words;
    const digest = this.#digest;
    for (let way = 0; way < WAYS; way++) {
      if (words[set * SET_WORDS + way] !== digest[0]) continue;
      const entry = entryAt(set, way);
      if (words[entry] === digest[1] && words[entry + 1] === digest[2]) return entry;
    }
    return -1;
  }

  #claim(set: number, owner: number, now: number): number {
    let way = 0;
    while (way < WAYS && this.#expiryOf(entryAt(set, way)) > now) way++;
    if (way === WAYS) way = this.#victim(set, owner);
    const entry = entryAt(set, way);
    // Expired first, so that a thread that dies here leaves no old numbers under the new key.
    this.#numbers[(entry >> 1) + EXPIRES_AT] = 0;
    this.#words[set * SET_WORDS + way] = this.#digest[0] ?? 0;
    this.#words[entry] = this.#digest[1] ?? 0;
    this.#words[entry + 1] = this.#digest[2] ?? 0;
    this.#words[entry + OWNER] = owner;
    return entry;
  }

  /** The entry closest to expiry among those of the name that has the most, so a noisy name evicts its own. */
  #victim(set: number, newcomer: number): number {
    let victim = 0;
    let largestShare = 0;
    for (let way = 0; way < WAYS; way++) {
      const owner = this.#words[entryAt(set, way) + OWNER];
      let share = Number(owner === newcomer);
      for (let other = 0; other < WAYS; other++) if (this.#words[entryAt(set, other) + OWNER] === owner) share++;
      const isSooner = this.#expiryOf(entryAt(set, way)) < this.#expiryOf(entryAt(set, victim));
      if (share < largestShare || (share === largestShare && !isSooner)) continue;
      victim = way;
      largestShare = share;
    }
    return victim;
  }

  #expiryOf(entry: number): number {
    return this.#numbers[(entry >> 1) + EXPIRES_AT] ?? 0;
  }
}

export class NamedCounters implements Counters {
  readonly #table: CounterTable;
  readonly #seed: Int32Array;

  constructor(table: CounterTable, seed: Int32Array) {
    this.#table = table;
    this.#seed = seed;
  }

  update<T>(key: string, change: (cell: Cell, now: number) => T): T {
    return this.#table.update(this.#seed, key, change);
  }
}
