import type { Dictionary } from '../../../sdk/index.ts';

/** It outlasts several renewals, and frees what a thread held when it died. */
const LEASE_SECONDS = 60;

/** The keys that one session holds in shared memory, where every thread sees them. */
export class Leases {
  readonly #shared: Dictionary;
  readonly #value: string;
  readonly #keys = new Set<string>();

  constructor(shared: Dictionary, value: string) {
    this.#shared = shared;
    this.#value = value;
  }

  /** False if it is held already. */
  take(key: string): boolean {
    const isTaken = this.#shared.add(key, this.#value, LEASE_SECONDS);
    if (isTaken) this.#keys.add(key);
    return isTaken;
  }

  /** Takes one of a group of `size` places. */
  takePlace(group: string, size: number): boolean {
    for (let place = 0; place < size; place++) if (this.take(`${group}/${place}`)) return true;
    return false;
  }

  renew(): void {
    for (const key of this.#keys) this.#shared.set(key, this.#value, LEASE_SECONDS);
  }

  release(keys: Iterable<string> = this.#keys): void {
    for (const key of keys) if (this.#keys.delete(key)) this.#shared.delete(key);
  }
}
