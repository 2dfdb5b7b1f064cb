// State that every serving thread sees. All of it is bounded, and every call is synchronous and atomic.

/** One entry of a `Counters` table, while `update` holds it. */
export interface Cell {
  /** Both are 0 in an entry that is new or has expired. */
  a: number;
  b: number;
  /** Milliseconds since 1970. It is 0 in a new entry. One left in the past deletes the entry. */
  expiresAt: number;
}

/** Pairs of numbers by key, for limits and breakers. When the table is full, entries closest to expiry make room. */
export interface Counters {
  /** Changes an entry under a lock, so `change` must be short and must not touch shared state. */
  update<T>(key: string, change: (cell: Cell, now: number) => T): T;
}

export type SharedValue = string | number | boolean | Buffer;

/** Values by key. When it is full, the least recently written make room. `ttl` is in seconds; none or 0 is forever. */
export interface Dictionary {
  get(key: string): SharedValue | undefined;
  /** False if the value can never fit. */
  set(key: string, value: SharedValue, ttl?: number): boolean;
  /** Sets the value only if the key is absent. */
  add(key: string, value: SharedValue, ttl?: number): boolean;
  /** Sets a value, with no expiry, from the old one, under a lock. `change` must be short, and may throw to keep the old one. */
  update(key: string, change: (value: SharedValue | undefined) => SharedValue): boolean;
  /** Adds to a number, which starts at 0 and with `ttl` if absent. `undefined` if the value is no number. */
  increment(key: string, by: number, ttl?: number): number | undefined;
  /** Seconds left, `Infinity` if it never expires, or `undefined` if absent. */
  ttl(key: string): number | undefined;
  delete(key: string): void;
  keys(most: number): string[];
  clear(): void;
}

/** The same name gives the same data on every thread. */
export interface SharedState {
  counters(name: string): Counters;
  /** With `mostBytes`, writes through this object keep the dictionary within that much memory. */
  dictionary(name: string, mostBytes?: number): Dictionary;
}
