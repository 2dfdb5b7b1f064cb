// Works out lines by parsing a document again, with a slower parser that records positions.
import { createRequire } from 'node:module';
import type * as Yaml from 'yaml';
import { joinField } from '../../base/problem.ts';
import { STANDALONE } from '../../model/resource.ts';
import { VARIABLE } from './environment.ts';
import type { Document, Entry, Path, Renames } from './types.ts';

interface Tree {
  root: Yaml.Document;
  lines: Yaml.LineCounter;
  /** The library would search the whole document for each alias. */
  anchored: Map<unknown, unknown>;
}

/** A node, and the offset of the key or item that introduces it. */
interface Place {
  node: unknown;
  offset: number | undefined;
}

let loaded: typeof Yaml | undefined;

/** A server whose manifests have no problems never loads it. */
function library(): typeof Yaml {
  const yaml: typeof Yaml = loaded ?? createRequire(import.meta.url)('yaml');
  loaded = yaml;
  return yaml;
}

/** The node that each alias stands for. */
function resolveAliases(root: Yaml.Document): Tree['anchored'] {
  const { isAlias, isCollection, isNode, isPair } = library();
  const [byName, anchored] = [new Map<string, unknown>(), new Map<unknown, unknown>()];
  const waiting: unknown[] = [root.contents];
  while (waiting.length > 0) {
    const node = waiting.pop();
    if (isAlias(node)) anchored.set(node, byName.get(node.source));
    else if (isNode(node) && node.anchor) byName.set(node.anchor, node);
    if (isPair(node)) waiting.push(node.value, node.key);
    else if (isCollection(node)) for (const item of node.items.toReversed()) waiting.push(item);
  }
  return anchored;
}

function parseTree(text: string): Tree {
  const { LineCounter, parseDocument } = library();
  const lines = new LineCounter();
  const root = parseDocument(text.replace(VARIABLE, 'x'), {
    lineCounter: lines,
    uniqueKeys: false,
    schema: 'failsafe',
  });
  return { root, lines, anchored: resolveAliases(root) };
}

/** A map's members, then those that it merges in. A map that is merged in many times is read once. */
function* membersOf(map: unknown, { anchored }: Tree): Generator<[string, Place]> {
  const { isMap, isScalar, isSeq } = library();
  const nodes = new Set([map]);
  const merge = (node: unknown): void => void nodes.add(anchored.get(node) ?? node);
  for (const node of nodes) {
    if (isSeq(node)) node.items.forEach(merge);
    for (const { key, value } of isMap(node) ? node.items : []) {
      if (!isScalar(key)) continue;
      if (key.value === '<<') merge(value);
      yield [String(key.value), { node: value, offset: key.range?.[0] }];
    }
  }
}

/** Takes the first step of a field path. A key may hold dots, as annotations do, so the longest that fits wins. */
function step(from: unknown, field: string, tree: Tree): { place: Place; rest: string } | undefined {
  const { isNode, isSeq } = library();
  const node = tree.anchored.get(from) ?? from;
  if (isSeq(node)) {
    const index = /^(?:\[(\d+)\]|\.?(\d+))/.exec(field);
    const item = index && node.items[Number(index[1] ?? index[2])];
    if (!index || !isNode(item)) return undefined;
    return { place: { node: item, offset: item.range?.[0] }, rest: field.slice(index[0].length) };
  }
  let best: { place: Place; rest: string } | undefined;
  for (const [name, place] of membersOf(node, tree)) {
    for (const spelling of [name, `.${name}`, `[${name}]`, `[${JSON.stringify(name)}]`]) {
      if (spelling === '' || !field.startsWith(spelling)) continue;
      const rest = field.slice(spelling.length);
      if (/^(?:$|[.[])/.test(rest) && (!best || rest.length < best.rest.length)) best = { place, rest };
    }
  }
  return best;
}

/** It keeps the syntax trees that it makes, so drop it after use. */
export class Locator {
  readonly #trees = new Map<Document, Tree>();
  readonly #longestParsed: number;

  /** In a document of more than `longestParsed` characters, every answer is the document's first line. */
  constructor(longestParsed = Number.POSITIVE_INFINITY) {
    this.#longestParsed = longestParsed;
  }

  /** The line of `field` in the value at `path`, or of its nearest ancestor that is written. */
  lineOf(document: Document, path: Path, field: string): number {
    let rest = path.map((part) => `[${JSON.stringify(part)}]`).join('');
    if (field !== '') rest += field.startsWith('[') ? field : `.${field}`;
    if (rest === '' || document.text.length > this.#longestParsed) return document.line;

    const tree = this.#trees.get(document) ?? parseTree(document.text);
    this.#trees.set(document, tree);
    let offset = 0;
    for (let next = step(tree.root.contents, rest, tree); next; next = step(next.place.node, next.rest, tree)) {
      offset = next.place.offset ?? offset;
    }
    return document.line + Math.max(tree.lines.linePos(offset).line, 1) - 1;
  }
}

/**
 * Where a field such as `spec.http[0].match` is written, or else its nearest ancestor. For a standalone item,
 * a leading `spec` is the item itself and may be left out. The result has a `field` if the user wrote it otherwise.
 */
export type Locate = (key: string, field?: string) => { file: string; line: number; field?: string } | undefined;

function renamed(field: string, renames: Renames): string {
  const [from = '', to = ''] =
    Object.entries(renames).find(([name]) => field.startsWith(name) && /^(?:$|[.[])/.test(field.slice(name.length))) ??
    [];
  return joinField(to, field.slice(from.length).replace(/^\./, ''));
}

export function locateAmong(entries: ReadonlyMap<string, Entry>, locator: Locator): Locate {
  return (key, field = '') => {
    const entry = entries.get(key);
    if (!entry) return undefined;
    const { resource, path, adc } = entry.object;
    const written = resource.apiVersion === STANDALONE ? field.replace(/^spec(?:\.|$|(?=\[))/, '') : field;
    if (!adc) return { file: entry.file, line: locator.lineOf(entry.document, path, written) };
    const own = renamed(written, adc.renames);
    return { file: entry.file, line: locator.lineOf(entry.document, path, own), field: joinField(adc.field, own) };
  };
}
