import { compareKeys, compareUnderOneKey } from '../../model/precedence.ts';
import { type Candidate, candidateOn, type Routable } from './candidate.ts';
import { PathIndex, searchAmongRegexes } from './path-index.ts';
import type { Visitor } from './pattern-tree.ts';

type Lists<R extends Routable> = (readonly Candidate<R>[])[];

const merge = <R extends Routable>(lists: Lists<R>): readonly Candidate<R>[] =>
  lists.length > 1 ? lists.flat().sort(compareUnderOneKey) : (lists[0] ?? []);

const byKey = <R extends Routable>([a]: Lists<R>[number], [b]: Lists<R>[number]): number =>
  a && b ? compareKeys(a, b) : 0;

/** The paths of one host: its own, and those of indexes that it shares with other hosts, searched as if they were one. */
export class HostPaths<R extends Routable> extends PathIndex<Candidate<R>> {
  readonly #host: string;
  #shared: Set<PathIndex<Candidate<R>>> | undefined;

  constructor(host: string) {
    super();
    this.#host = host;
  }

  get isEmpty(): boolean {
    return this.size === 0 && this.#shared === undefined;
  }

  join(index: PathIndex<Candidate<R>>): void {
    this.#shared = (this.#shared ?? new Set()).add(index);
  }

  leave(index: PathIndex<Candidate<R>>): void {
    this.#shared?.delete(index);
    if (this.#shared?.size === 0) this.#shared = undefined;
  }

  searchAll(path: string, visitor: Visitor<Candidate<R>>): boolean {
    return this.#shared ? this.#searchMerged([this, ...this.#shared], path, visitor) : this.search(path, visitor);
  }

  #searchMerged(indexes: PathIndex<Candidate<R>>[], path: string, visitor: Visitor<Candidate<R>>): boolean {
    const lists: Lists<R> = [];
    const regexes: Lists<R> = [];
    const collector = {
      visit(list: readonly Candidate<R>[]): boolean {
        if (list.length > 0) lists.push(list);
        return false;
      },
    };
    for (const index of indexes) {
      index.searchKeys(path, collector);
      if (index.regexes) regexes.push(index.regexes);
    }
    lists.sort(byKey);
    const searchKeys = (next: Visitor<Candidate<R>>): boolean => {
      let from = 0;
      return lists.some((list, at) => {
        const following = lists[at + 1];
        if (following && byKey(list, following) === 0) return false;
        const underOneKey = lists.slice(from, at + 1);
        from = at + 1;
        return next.visit(merge(underOneKey));
      });
    };
    const onThisHost = {
      visit: (list: readonly Candidate<R>[]): boolean =>
        list.some((one) => visitor.visit([one.host === this.#host ? one : candidateOn(this.#host, one)])),
    };
    return regexes.length > 0 ? searchAmongRegexes(merge(regexes), searchKeys, onThisHost) : searchKeys(onThisHost);
  }
}
