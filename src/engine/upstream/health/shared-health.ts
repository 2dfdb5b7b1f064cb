import type { Counters } from '../../../sdk/shared-state.ts';
import type { Node } from '../node.ts';

/** An entry that nothing touches goes after this long, which no interval between probes should reach. */
const LIFETIME = 30 * 24 * 3600 * 1000;

interface NodeRecord {
  /** See node-state.ts. */
  readonly state: number;
  /** Milliseconds since 1970 at which its last probe ended, or 0. */
  readonly probedAt: number;
}

/** One upstream's health as all serving threads see it. */
export class SharedHealth {
  readonly #counters: Counters;
  readonly #id: string;
  readonly #stampKey: string;
  readonly #leaseKey: string;
  readonly #holder = 1 + Math.random();

  constructor(counters: Counters, id: string) {
    this.#counters = counters;
    this.#id = id;
    this.#stampKey = `stamp ${id}`;
    this.#leaseKey = `lease ${id}`;
  }

  keyOf({ address, name = '' }: Node): string {
    return `${address} ${name} ${this.#id}`;
  }

  read(node: Node): NodeRecord {
    return this.#counters.update(this.keyOf(node), ({ a, b }) => ({ state: a, probedAt: b }));
  }

  /** Returns the state before and after. */
  change(node: Node, isProbe: boolean, next: (state: number) => number): [before: number, after: number] {
    return this.#counters.update(this.keyOf(node), (cell, now) => {
      const before = cell.a;
      cell.a = next(before);
      if (isProbe) cell.b = now;
      cell.expiresAt = now + LIFETIME;
      return [before, cell.a];
    });
  }

  forget(node: Node): void {
    this.#counters.update(this.keyOf(node), (cell) => {
      cell.expiresAt = 0;
    });
  }

  /** It changes whenever a node turns healthy or unhealthy, so a request reads one entry and not one for each node. */
  get stamp(): number {
    return this.#counters.update(this.#stampKey, stampOf);
  }

  restamp(): void {
    this.#counters.update(this.#stampKey, (cell, now) => {
      cell.a = Math.random();
      cell.expiresAt = now + LIFETIME;
    });
  }

  /** Takes or prolongs the right to probe. It lapses by itself if this thread dies. */
  lease(milliseconds: number): boolean {
    return this.#counters.update(this.#leaseKey, (cell, now) => {
      if (cell.a !== 0 && cell.a !== this.#holder) return false;
      cell.a = this.#holder;
      cell.expiresAt = now + milliseconds;
      return true;
    });
  }

  release(): void {
    this.#counters.update(this.#leaseKey, (cell) => {
      if (cell.a === this.#holder) cell.expiresAt = 0;
    });
  }
}

const stampOf = ({ a }: { a: number }): number => a;
