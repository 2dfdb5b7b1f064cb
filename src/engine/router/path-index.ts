import type { PathPattern } from './path-pattern.ts';
import { PatternTree, type Visitor } from './pattern-tree.ts';
import { PrefixIndex } from './prefix-index.ts';

interface Filed {
  readonly pattern: PathPattern;
}

const takesEverything = ({ key }: PathPattern): boolean => key.length === 1 && (key[0] === '/' || key[0] === '');

/** The paths of one host: exact ones, then those with parameters, then prefixes from the longest. */
export class PathIndex<Entry extends Filed> {
  size = 0;
  #exact: Map<string, Entry[]> | undefined;
  #parameters: PatternTree<Entry> | undefined;
  #prefixes: PrefixIndex<Entry> | undefined;
  /** From the longest. */
  #regexes: Entry[] | undefined;
  /** Under `/*`, which is all that many hosts have. */
  readonly #everything: Entry[] = [];

  /** `compare` orders the entries under one key. */
  add(entry: Entry, compare: (a: Entry, b: Entry) => number): void {
    const list = this.#listFor(entry.pattern);
    list.splice(list.findLastIndex((other) => compare(other, entry) <= 0) + 1, 0, entry);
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
      const list = this.#listFor(pattern);
      list.splice(list.indexOf(entry), 1);
      if (list.length === 0 && kind === 'regex') this.#regexes = undefined;
      if (list.length === 0 && kind === 'exact') this.#exact?.delete(text);
    }
  }

  /** `breakTie` orders a regex and a prefix of one length. */
  search(path: string, visitor: Visitor<Entry>, breakTie: (a: Entry, b: Entry) => number): boolean {
    const regexes = this.#regexes;
    return regexes ? this.#searchAmong(regexes, path, visitor, breakTie) : this.#searchKeys(path, visitor);
  }

  #searchAmong(regexes: Entry[], path: string, visitor: Visitor<Entry>, tie: (a: Entry, b: Entry) => number): boolean {
    let next = 0;
    const visitRegexesBefore = (entry: Entry): boolean => {
      const { kind, implied, text, length = text.length } = entry.pattern;
      if (kind === 'exact' && !implied) return false;
      const from = next;
      for (let regex = regexes[next]; regex; regex = regexes[++next]) {
        if ((length - regex.pattern.text.length || tie(regex, entry)) > 0) break;
      }
      return visitor.visit(regexes.slice(from, next));
    };
    const visit = (entries: readonly Entry[]): boolean =>
      entries.some((entry) => visitRegexesBefore(entry) || visitor.visit([entry]));
    return this.#searchKeys(path, { visit }) || visitor.visit(regexes.slice(next));
  }

  #searchKeys(path: string, visitor: Visitor<Entry>): boolean {
    const exact = this.#exact?.get(path);
    if (exact !== undefined && visitor.visit(exact)) return true;
    if (this.#parameters?.search(path, visitor) || this.#prefixes?.search(path, visitor)) return true;
    return visitor.visit(this.#everything);
  }

  #listFor(pattern: PathPattern): Entry[] {
    const { kind, key, text } = pattern;
    if (kind === 'regex') {
      this.#regexes ??= [];
      return this.#regexes;
    }
    if (kind === 'parameters') {
      this.#parameters ??= new PatternTree(kind);
      return this.#parameters.listAt(key);
    }
    if (kind === 'prefix') {
      if (takesEverything(pattern)) return this.#everything;
      this.#prefixes ??= new PrefixIndex();
      return this.#prefixes.reserve(key);
    }
    this.#exact ??= new Map();
    const list = this.#exact.get(text) ?? [];
    this.#exact.set(text, list);
    return list;
  }
}
