// Replacement texts as ngx.re writes them: `$1`, `${1}`, `$0` and `$$`.
import { LRUCache } from 'lru-cache';

type Piece = string | number;

const PLACEHOLDER = /\$(?:(\d+)|\{(\d+)\}|\$)/g;
const parsed = new LRUCache<string, Piece[]>({
  max: 1024,
  maxSize: 1024 * 1024,
  sizeCalculation: (_, template) => template.length + 1,
});

function piecesOf(template: string): Piece[] {
  const pieces: Piece[] = [];
  let at = 0;
  for (const found of template.matchAll(PLACEHOLDER)) {
    const group = found[1] ?? found[2];
    pieces.push(template.slice(at, found.index), group === undefined ? '$' : Number(group));
    at = found.index + found[0].length;
  }
  pieces.push(template.slice(at));
  parsed.set(template, pieces);
  return pieces;
}

/** A capture that is absent gives nothing, and none is searched for placeholders. */
export function expand(template: string, captures: readonly (string | undefined)[]): string {
  if (!template.includes('$')) return template;
  let text = '';
  for (const piece of parsed.get(template) ?? piecesOf(template)) {
    text += typeof piece === 'string' ? piece : (captures[piece] ?? '');
  }
  return text;
}
