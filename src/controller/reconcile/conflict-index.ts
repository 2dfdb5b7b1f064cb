import type { ServedEntity, TrackedObject } from './units.ts';

/** Given all who compete for one key, it returns a function that says whom each of them loses to. */
export type ConflictRule = (rivals: readonly ServedEntity[]) => (one: ServedEntity) => ServedEntity | undefined;

/** Entities that compete for the same keys. A key is judged again only when its rivals change. */
export class ConflictIndex {
  readonly #rule: ConflictRule;
  /** Nearly every key has one holder, who needs no set. */
  readonly #holders = new Map<string, ServedEntity | Set<ServedEntity>>();
  readonly #unsettled = new Set<string>();

  constructor(rule: ConflictRule) {
    this.#rule = rule;
  }

  enter(key: string, served: ServedEntity): void {
    const holders = this.#holders.get(key);
    if (!holders) {
      this.#holders.set(key, served);
      return;
    }
    this.#holders.set(key, holders instanceof Set ? holders.add(served) : new Set([holders, served]));
    this.#unsettled.add(key);
  }

  leave(key: string, served: ServedEntity): void {
    const holders = this.#holders.get(key);
    if (holders instanceof Set) holders.delete(served);
    if (holders instanceof Set && holders.size > 0) this.#unsettled.add(key);
    else this.#holders.delete(key);
  }

  holdersOf(key: string): ServedEntity[] {
    const holders = this.#holders.get(key);
    return holders instanceof Set ? [...holders] : holders ? [holders] : [];
  }

  /** Brings `losses` up to date, and adds to `affected` each object whose losses changed. */
  settle(affected: Set<TrackedObject>): void {
    for (const key of this.#unsettled) {
      const rivals = this.holdersOf(key);
      const winnerOver = this.#rule(rivals);
      for (const served of rivals) {
        const winner = winnerOver(served);
        if (winner === served.losses?.get(key)) continue;
        if (winner) served.losses = (served.losses ?? new Map()).set(key, winner);
        else served.losses?.delete(key);
        affected.add(served.owner);
      }
    }
    this.#unsettled.clear();
  }

  /** Sets the `losses` that these would have in place of their owner's present entities, and changes nothing else. */
  preview(candidates: readonly ServedEntity[], keysOf: (served: ServedEntity) => string[]): void {
    const byKey = new Map<string, ServedEntity[]>();
    for (const served of candidates) {
      for (const key of keysOf(served)) byKey.get(key)?.push(served) ?? byKey.set(key, [served]);
    }
    for (const [key, own] of byKey) {
      const others = this.holdersOf(key).filter(({ owner }) => owner.key !== own[0]?.owner.key);
      const winnerOver = this.#rule([...others, ...own]);
      for (const served of own) {
        const winner = winnerOver(served);
        if (winner) served.losses = (served.losses ?? new Map()).set(key, winner);
      }
    }
  }
}
