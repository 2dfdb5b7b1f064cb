import { createRequire } from 'node:module';
import type { ConstraintStrategy, Handler, HTTPVersion, Instance } from 'find-my-way';
import { type KeyPart, PARAMETER } from '../../model/route-paths.ts';

type Tree = Instance<HTTPVersion.V1>;
type Mask = Handler<HTTPVersion.V1> | null;

/** Looks at the entries under one key, and says whether the search is over. */
export interface Visitor<Entry> {
  visit(entries: readonly Entry[]): boolean;
}

/** A small tree is built at its first request, so that thousands of quiet hosts cost little. */
const BUILT_AHEAD_FROM = 64;

// find-my-way gives these a meaning, in patterns or in paths. No path holds NUL, so it can start an escape.
const SPECIAL = /[\0%?#*:]/;
const EVERY_SPECIAL = new RegExp(SPECIAL, 'g');

function hideSpecials(text: string): string {
  return SPECIAL.test(text)
    ? text.replace(EVERY_SPECIAL, (found) => `\0${String.fromCharCode(found.charCodeAt(0) + 0x100)}`)
    : text;
}

/**
 * The constraint's store at one node. When the visitor turns the node down, find-my-way backtracks to the next best.
 * A constraint's value may be anything, though the library's types say `string`.
 */
class Gate<Entry> {
  #entries: readonly Entry[] = [];
  #mask: Mask = null;

  set(entries: Entry[] | string, mask: Mask): void {
    if (Array.isArray(entries)) this.#entries = entries;
    this.#mask = mask;
  }

  get(visitor: Visitor<Entry> | Entry[] | string): Mask {
    // It is also called with the entries, as the node is being built.
    return typeof visitor !== 'string' && !Array.isArray(visitor) && visitor.visit(this.#entries) ? this.#mask : null;
  }
}

function emptyTree<Entry>(): Tree {
  const gate: ConstraintStrategy<HTTPVersion.V1> = {
    name: 'gate',
    storage: () => new Gate<Entry>(),
    deriveConstraint: () => '',
  };
  // Most tables have no path with a parameter.
  const createRouter: typeof import('find-my-way') = createRequire(import.meta.url)('find-my-way');
  return createRouter({ constraints: { gate }, maxParamLength: Number.MAX_SAFE_INTEGER, querystringParser: unused });
}

function unused(): void {}

/** Lists of entries by path pattern, visited from the most specific pattern that fits a path to the least. */
export class PatternTree<Entry> {
  readonly #lists = new Map<string, Entry[]>();
  readonly #suffix: string;
  #tree: Tree | undefined;
  #emptied = 0;

  constructor(kind: 'parameters' | 'prefix') {
    this.#suffix = kind === 'prefix' ? '*' : '';
  }

  /** The list under a key, for the caller to change. */
  listAt(key: readonly KeyPart[]): Entry[] {
    // Users' parameter names stay out of find-my-way, which compiles them into code.
    const pattern = key.map((part) => (part === PARAMETER ? ':p' : hideSpecials(part))).join('') + this.#suffix;
    let list = this.#lists.get(pattern);
    if (list) return list;
    list = [];
    this.#lists.set(pattern, list);
    if (this.#tree) this.#file(this.#tree, pattern, list);
    else if (this.#lists.size >= BUILT_AHEAD_FROM) this.#build();
    return list;
  }

  /** Removing one pattern rebuilds the whole tree, so empty lists stay until they are half of it. */
  remove(key: readonly KeyPart[], entry: Entry): void {
    const entries = this.listAt(key);
    entries.splice(entries.indexOf(entry), 1);
    if (entries.length > 0 || ++this.#emptied * 2 < this.#lists.size) return;
    for (const [pattern, list] of this.#lists) if (list.length === 0) this.#lists.delete(pattern);
    this.#emptied = 0;
    this.#tree = undefined;
    if (this.#lists.size >= BUILT_AHEAD_FROM) this.#build();
  }

  search(path: string, visitor: Visitor<Entry>): boolean {
    return (this.#tree ?? this.#build()).find('GET', hideSpecials(path), { gate: visitor }) !== null;
  }

  #build(): Tree {
    const tree = emptyTree<Entry>();
    for (const [pattern, list] of this.#lists) this.#file(tree, pattern, list);
    this.#tree = tree;
    return tree;
  }

  #file(tree: Tree, pattern: string, list: Entry[]): void {
    // A pattern with no leading slash matches no path.
    if (pattern.startsWith('/')) tree.on('GET', pattern, { constraints: { gate: list } }, unused);
  }
}
