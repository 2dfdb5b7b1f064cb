// Writes a tree in the syntax of another engine.
import type { CharacterSet } from './characters.ts';
import type { Anchor, Node } from './tree.ts';

export interface Dialect {
  anchors: Readonly<Record<Anchor, string>>;
  /** The letter of the escape that takes a code point in braces. */
  codeEscape: 'u' | 'x';
}

function printSet(set: CharacterSet, { codeEscape }: Dialect): string {
  const code = (point: number): string => `\\${codeEscape}{${point.toString(16)}}`;
  if (set.length === 0) return `[^${code(0)}-${code(0x10ffff)}]`;
  const ranges = set.map(([first, last]) => (first === last ? code(first) : `${code(first)}-${code(last)}`)).join('');
  return set.length === 1 && !ranges.includes('-') ? ranges : `[${ranges}]`;
}

export function print(node: Node, dialect: Dialect): string {
  switch (node.type) {
    case 'set':
      return printSet(node.set, dialect);
    case 'anchor':
      return dialect.anchors[node.anchor];
    case 'sequence':
      return node.items.map((item) => print(item, dialect)).join('');
    case 'choice':
      return `(?:${node.items.map((item) => print(item, dialect)).join('|')})`;
    case 'capture':
      return `(${print(node.body, dialect)})`;
    case 'repeat':
      return `(?:${print(node.body, dialect)}){${node.min},${node.max === Infinity ? '' : node.max}}${node.lazy ? '?' : ''}`;
    case 'look':
      return `(?${node.behind ? '<' : ''}${node.negated ? '!' : '='}${print(node.body, dialect)})`;
    default:
      throw new Error(`only the backtracker can run a node of type ${node.type}`);
  }
}
