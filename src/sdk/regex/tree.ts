// A parsed pattern. Flags are already applied, so every engine reads it the same way.
import type { CharacterSet } from './characters.ts';

/** `lastLineEnd` is PCRE's `$`: the end, or just before a final newline. */
export type Anchor = 'start' | 'end' | 'lastLineEnd' | 'lineStart' | 'lineEnd' | 'boundary' | 'notBoundary';

export type Node =
  | { type: 'set'; set: CharacterSet }
  | { type: 'anchor'; anchor: Anchor }
  | { type: 'sequence' | 'choice'; items: Node[] }
  | { type: 'capture'; group: number; body: Node }
  | { type: 'repeat'; min: number; max: number; lazy: boolean; body: Node }
  | { type: 'atomic'; body: Node }
  | { type: 'look'; behind: boolean; negated: boolean; body: Node }
  | { type: 'reference'; group: number; caseless: boolean };

export interface Tree {
  root: Node;
  groups: number;
  names: ReadonlyMap<string, number>;
}

/** Where a match starts, and the text of it and of each group. */
export interface Found {
  index: number;
  captures: (string | undefined)[];
}

export interface Engine {
  test(text: string): boolean;
  find(text: string, from: number): Found | undefined;
  /** Where a group starts in the match at `index`. Only the backtracking engine tells. */
  groupStart?(text: string, index: number, group: number): number | undefined;
}

/** A match was given up as too costly. It is neither a match nor a miss, so the request must fail. */
export class RegexLimitError extends Error {
  override readonly name = 'RegexLimitError';
}

function childrenOf(node: Node): Node[] {
  if ('items' in node) return node.items;
  return 'body' in node ? [node.body] : [];
}

export function someNode(node: Node, test: (node: Node) => boolean): boolean {
  return test(node) || childrenOf(node).some((child) => someNode(child, test));
}

/** The number of nodes once counted repeats are written out. A large set counts as several. */
export function sizeOf(node: Node): number {
  if (node.type === 'set') return 1 + (node.set.length >> 3);
  const inner = childrenOf(node).reduce((sum, child) => sum + sizeOf(child), 0);
  return 1 + (node.type === 'repeat' ? inner * Math.max(1, node.max === Infinity ? node.min + 1 : node.max) : inner);
}

/** The fewest and the most characters that a node can match. */
export function widthOf(node: Node): [least: number, most: number] {
  switch (node.type) {
    case 'set':
      return [1, 1];
    case 'anchor':
    case 'look':
      return [0, 0];
    case 'reference':
      return [0, Infinity];
    case 'sequence':
      return node.items.map(widthOf).reduce((a, b) => [a[0] + b[0], a[1] + b[1]], [0, 0]);
    case 'choice':
      return node.items.map(widthOf).reduce((a, b) => [Math.min(a[0], b[0]), Math.max(a[1], b[1])]);
    case 'repeat': {
      const [least, most] = widthOf(node.body);
      return [least * node.min, most === 0 || node.max === 0 ? 0 : most * node.max];
    }
    default:
      return widthOf(node.body);
  }
}

/** It can match only at the start of the text. */
export function isAnchored(node: Node): boolean {
  if (node.type === 'anchor') return node.anchor === 'start';
  if (node.type === 'choice') return node.items.every(isAnchored);
  if (node.type === 'sequence') return node.items[0] !== undefined && isAnchored(node.items[0]);
  return (node.type === 'capture' || node.type === 'atomic') && isAnchored(node.body);
}
