import { compareBesideRegex } from '../../model/precedence.ts';
import { takesEverything } from '../../model/route-paths.ts';
import type { Candidate, Routable } from './candidate.ts';
import { PatternTree, type Visitor } from './pattern-tree.ts';
import { PrefixIndex } from './prefix-index.ts';
import { insertRanked, withEntry } from './ranked-list.ts';

/** Visits what `searchKeys` finds, and each regex before the first entry that it outranks. */
export function searchAmongRegexes<Entry extends Candidate<Routable>>(
  regexes: readonly Entry[],
  searchKeys: (visitor: Visitor<Entry>) => boolean,
  visitor: Visitor<Entry>,
): boolean {
  let next = 0;
  const visitRegexesBefore = (entry: Entry): boolean => {
    const from = next;
    for (let regex = regexes[next]; regex; regex = regexes[++next]) {
      if (compareBesideRegex(regex, entry) > 0) break;
    }
    return next > from && visitor.visit(regexes.slice(from, next));
  };
  const visit = (entries: readonly Entry[]): boolean =>
    entries.some((entry) => visitRegexesBefore(entry) || visitor.visit([entry]));
  return searchKeys({ visit }) || visitor.visit(regexes.slice(next));
}

/** The paths of one host: exact ones, then those with parameters, then prefixes from the longest. */
export class PathIndex<Entry extends Candidate<Routable>> {
  size = 0;
  #exact: Map<string, Entry[]> | undefined;
  #parameters: PatternTree<Entry> | undefined;
  #prefixes: PrefixIndex<Entry> | undefined;
  /** From the longest. */
  #regexes: Entry[] | undefined;
  /** Under `/*`, which is all that many hosts have. */
  #everything: Entry[] = [];

  get regexes(): readonly Entry[] | undefined {
    return this.#regexes;
  }

  add(entry: Entry): void {
    const { pattern } = entry;
    const { kind, key, text } = pattern;
    if (kind === 'regex') {
      this.#regexes = withEntry(this.#regexes, entry);
    } else if (kind === 'exact') {
      this.#exact ??= new Map();
      this.#exact.set(text, withEntry(this.#exact.get(text), entry));
    } else if (kind === 'parameters') {
      this.#parameters ??= new PatternTree(kind);
      insertRanked(this.#parameters.listAt(key), entry);
    } else if (takesEverything(pattern)) {
      this.#everything = withEntry(this.#everything, entry);
    } else {
      this.#prefixes ??= new PrefixIndex();
      this.#prefixes.add(key, entry);
    }
    this.size++;
  }

  remove(entry: Entry): void {
    const { pattern } = entry;
    const { kind, key, text } = pattern;
    this.size--;
    if (kind === 'parameters') {
      this.#parameters?.remove(key, entry);
    } else if (kind === 'prefix' && !takesEverything(pattern)) {
      this.#prefixes?.remove(key, entry);
    } else {
      const list =
        (kind === 'regex' ? this.#regexes : kind === 'exact' ? this.#exact?.get(text) : this.#everything) ?? [];
      list.splice(list.indexOf(entry), 1);
      if (list.length === 0 && kind === 'regex') this.#regexes = undefined;
      if (list.length === 0 && kind === 'exact') this.#exact?.delete(text);
    }
  }

  search(path: string, visitor: Visitor<Entry>): boolean {
    return this.#regexes ? this.#searchAmong(this.#regexes, path, visitor) : this.searchKeys(path, visitor);
  }

  #searchAmong(regexes: Entry[], path: string, visitor: Visitor<Entry>): boolean {
    return searchAmongRegexes(regexes, (next) => this.searchKeys(path, next), visitor);
  }

  /** All but the regexes, with one visit for each key. */
  searchKeys(path: string, visitor: Visitor<Entry>): boolean {
    const exact = this.#exact?.get(path);
    if (exact !== undefined && visitor.visit(exact)) return true;
    if (this.#parameters?.search(path, visitor) || this.#prefixes?.search(path, visitor)) return true;
    return visitor.visit(this.#everything);
  }
}
