import type { Count } from '../../translate/core/translation.ts';
import { NONE } from './units.ts';

/** Shared by all the objects that count towards one member. */
export interface Counter extends Count {
  total: number;
}

/** Counts that objects add to, such as the routes on each listener. Adding to one disturbs only those who read it. */
export class Tallies {
  readonly #counters = new Map<string, Map<string, Counter>>();

  read(key: string): Map<string, number> {
    return new Map(Array.from(this.#counters.get(key) ?? NONE, ([member, { total }]) => [member, total]));
  }

  /** Replaces what one object adds. `onChange` gets each key that now reads differently. */
  exchange(held: readonly Counter[], counts: readonly Count[], onChange: (key: string) => void): readonly Counter[] {
    if (held.length === 0 && counts.length === 0) return NONE;
    const [before, after] = [new Set(held), new Set(counts.map((count) => this.#counter(count)))];
    for (const counter of after) {
      if (before.delete(counter)) continue;
      counter.total++;
      onChange(counter.key);
    }
    for (const counter of before) {
      const members = this.#counters.get(counter.key);
      if (--counter.total === 0) members?.delete(counter.member);
      if (members?.size === 0) this.#counters.delete(counter.key);
      onChange(counter.key);
    }
    return [...after];
  }

  #counter({ key, member }: Count): Counter {
    const members = this.#counters.get(key) ?? new Map<string, Counter>();
    const known = members.get(member);
    if (known) return known;
    const counter = { key, member, total: 0 };
    this.#counters.set(key, members.set(member, counter));
    return counter;
  }
}
