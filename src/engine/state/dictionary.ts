// One name's view of the shared entries.

import type { Dictionary, SharedValue } from '../../sdk/shared-state.ts';
import type { Entries } from './entries.ts';
import { hashInto } from './hash.ts';
import type { Locks } from './locks.ts';

const THE_LOCK = 0;

export class SharedDictionary implements Dictionary {
  readonly #entries: Entries;
  readonly #locks: Locks;
  readonly #name: Int32Array;
  readonly #mostBytes: number;
  readonly #digest = new Int32Array(4);

  constructor(entries: Entries, locks: Locks, name: Int32Array, mostBytes: number) {
    this.#entries = entries;
    this.#locks = locks;
    this.#name = name;
    this.#mostBytes = mostBytes;
  }

  get(key: string): SharedValue | undefined {
    return this.#withEntry(key, (entry) => (entry ? this.#entries.read(entry) : undefined));
  }

  set(key: string, value: SharedValue, ttl = 0): boolean {
    return this.#withEntry(key, (entry, now) => {
      // The old value goes even if the new one cannot fit: it is out of date either way.
      if (entry) this.#entries.remove(entry);
      return this.#insert(key, value, ttl, now);
    });
  }

  add(key: string, value: SharedValue, ttl = 0): boolean {
    return this.#withEntry(key, (entry, now) => !entry && this.#insert(key, value, ttl, now));
  }

  update(key: string, change: (value: SharedValue | undefined) => SharedValue): boolean {
    return this.#withEntry(key, (entry, now) => {
      const value = change(entry ? this.#entries.read(entry) : undefined);
      if (entry) this.#entries.remove(entry);
      return this.#insert(key, value, 0, now);
    });
  }

  increment(key: string, by: number, ttl = 0): number | undefined {
    return this.#withEntry(key, (entry, now) => {
      if (!entry) return this.#insert(key, by, ttl, now) ? by : undefined;
      const number = this.#entries.numberOf(entry);
      if (number === undefined) return undefined;
      this.#entries.setNumber(entry, number + by);
      return number + by;
    });
  }

  ttl(key: string): number | undefined {
    return this.#withEntry(key, (entry, now) => (entry ? (this.#entries.expiryOf(entry) - now) / 1000 : undefined));
  }

  delete(key: string): void {
    this.#withEntry(key, (entry) => entry && this.#entries.remove(entry));
  }

  keys(most: number): string[] {
    const entries = this.#entries;
    return this.#locked((now) => {
      const keys: string[] = [];
      for (let entry = entries.newestOf(this.#name); entry && keys.length < most; entry = entries.olderThan(entry)) {
        if (entries.expiryOf(entry) > now) keys.push(entries.keyOf(entry));
      }
      return keys;
    });
  }

  clear(): void {
    const entries = this.#entries;
    this.#locked(() => {
      for (let entry = entries.newestOf(this.#name), older = 0; entry; entry = older) {
        older = entries.olderThan(entry);
        entries.remove(entry);
      }
    });
  }

  #insert(key: string, value: SharedValue, ttl: number, now: number): boolean {
    const expiresAt = ttl ? now + ttl * 1000 : Infinity;
    return this.#entries.insert(this.#name, this.#mostBytes, this.#digest, key, value, expiresAt, now);
  }

  #withEntry<T>(key: string, use: (entry: number, now: number) => T): T {
    hashInto(this.#digest, this.#name, key);
    return this.#locked((now) => use(this.#entries.find(this.#digest, now), now));
  }

  #locked<T>(use: (now: number) => T): T {
    this.#locks.acquire(THE_LOCK);
    try {
      this.#entries.recover();
      return use(Date.now());
    } finally {
      this.#locks.release(THE_LOCK);
    }
  }
}
