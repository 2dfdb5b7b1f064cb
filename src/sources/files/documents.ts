// Cuts a file into documents without parsing them, so that each is parsed alone and an unchanged one not at all.
import type { Document } from './types.ts';

/** YAML forbids these at the start of a line inside any value, so no parser is needed to find them. */
const MARKER = /(?<=^|\n)(?:---|\.\.\.)(?=[ \t\n]|$)/g;
/** The first line that is not blank, a comment or a directive. */
const CONTENT = /(?<=^|\n)(?!%)[ \t]*[^ \t\n#]/;

export function countLines(text: string, from = 0, to = text.length): number {
  let count = 0;
  for (let at = text.indexOf('\n', from); at !== -1 && at < to; at = text.indexOf('\n', at + 1)) count++;
  return count;
}

export function startsLikeJson(text: string): boolean {
  return /^[ \t]*[{[]/.test(text);
}

/** The offsets of values written one after another, as `jq` writes them. Empty unless the text is only such values. */
function concatenatedStarts(text: string): number[] {
  const starts: number[] = [];
  let depth = 0;
  let quoted = false;
  for (let at = 0; at < text.length; at++) {
    const char = text[at];
    if (quoted) {
      if (char === '\\') at++;
      else if (char === '"') quoted = false;
    } else if (char === '{' || char === '[') {
      if (depth++ === 0) starts.push(at);
    } else if (depth === 0) {
      if (char !== ' ' && char !== '\n' && char !== '\t') return [];
    } else if (char === '}' || char === ']') depth--;
    else if (char === '"') quoted = true;
    else if (char === "'" || char === '#') return [];
  }
  return starts;
}

function* splitPart(part: string, firstLine: number): Generator<Document> {
  const start = part.search(CONTENT);
  if (start === -1) return;
  const text = part.slice(start);
  let line = firstLine + countLines(part, 0, start);
  const starts = startsLikeJson(text) && /[}\]]\s*[{[]/.test(text) ? concatenatedStarts(text) : [];
  if (starts.length < 2) return yield { text, line };
  for (const [index, from] of starts.entries()) {
    const value = text.slice(from, starts[index + 1]);
    yield { text: value, line };
    line += countLines(value);
  }
}

/** The documents that are not empty, each from its first line of content. */
export function* splitDocuments(text: string): Generator<Document> {
  let from = 0;
  let line = 1;
  for (const { index } of text.matchAll(MARKER)) {
    const part = text.slice(from, index);
    yield* splitPart(part, line);
    line += countLines(part);
    from = index + '---'.length;
  }
  yield* splitPart(text.slice(from), line);
}
