// nginx's configuration syntax.
export interface Directive {
  name: string;
  args: string[];
  line: number;
  /** Empty for a block of Lua, which is not in this syntax. */
  block?: Directive[];
}

export const LONGEST_SNIPPET = 64 * 1024;
export const MOST_DIRECTIVES = 1000;
export const DEEPEST_BLOCK = 8;

/** What is wrong with a snippet, in words that follow its line. */
export class SnippetError extends Error {}

const ESCAPES: Record<string, string> = { t: '\t', r: '\r', n: '\n' };
const BLANK = /(?:[ \t\r\n]|#[^\n]*)*/y;
const QUOTED = /"(?:[^"\\]|\\[\s\S])*"|'(?:[^'\\]|\\[\s\S])*'/y;
const BARE = /(?:\\[\s\S]|\$\{|[^ \t\r\n;{\\])+/y;
/** Braces in Lua's comments and strings do not count. An unclosed one takes all the rest. */
const LUA_TOKEN =
  /(?:--)?\[(=*)\[[\s\S]*?(?:\]\1\]|$)|--[^\n]*|"(?:[^"\\]|\\[\s\S]?)*"?|'(?:[^'\\]|\\[\s\S]?)*'?|[\s\S]/y;

class Parser {
  readonly #text: string;
  #at = 0;
  #line = 1;
  #count = 0;

  constructor(text: string) {
    this.#text = text;
  }

  block(depth: number): Directive[] {
    if (depth > DEEPEST_BLOCK) this.#fail(`blocks nest more than ${DEEPEST_BLOCK} deep`);
    const directives: Directive[] = [];
    for (let next = this.#peek(); next !== undefined && next !== '}'; next = this.#peek())
      directives.push(this.#directive(depth));
    const isClosed = this.#text[this.#at++] === '}';
    if (isClosed !== depth > 0) this.#fail(isClosed ? '"}" closes no block' : 'a block lacks its "}"');
    return directives;
  }

  #directive(depth: number): Directive {
    if (++this.#count > MOST_DIRECTIVES) this.#fail(`there are more than ${MOST_DIRECTIVES} directives`);
    const line = this.#line;
    const words: string[] = [];
    while (!';{}'.includes(this.#peek() ?? ';')) words.push(this.#word());
    const [name, ...args] = words;
    const end = this.#text[this.#at++];
    if (name === undefined) this.#fail(`"${end}" follows no directive`);
    if (end === ';') return { name, args, line };
    if (end !== '{') this.#fail(`${JSON.stringify(name.slice(0, 64))} lacks its ";"`, line);
    return { name, args, line, block: name.endsWith('_by_lua_block') ? this.#skipLua() : this.block(depth + 1) };
  }

  #word(): string {
    const isQuoted = /["']/.test(this.#text[this.#at] ?? '');
    const raw = this.#take(isQuoted ? QUOTED : BARE);
    if (raw === undefined) this.#fail(isQuoted ? 'a quote is not closed' : 'a backslash ends the text');
    if (isQuoted && /[^ \t\r\n;{)]/.test(this.#text[this.#at] ?? '')) this.#fail('a space must follow a closing quote');
    return (isQuoted ? raw.slice(1, -1) : raw).replace(/\\(["'\\trn])/g, (_, char: string) => ESCAPES[char] ?? char);
  }

  #skipLua(): Directive[] {
    for (let open = 1; open > 0; ) {
      const token = this.#take(LUA_TOKEN) ?? this.#fail('a block lacks its "}"');
      if (token === '{') open++;
      else if (token === '}') open--;
    }
    return [];
  }

  #peek(): string | undefined {
    this.#take(BLANK);
    return this.#text[this.#at];
  }

  #take(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.#at;
    const [taken] = pattern.exec(this.#text) ?? [];
    if (taken === undefined) return undefined;
    this.#at += taken.length;
    for (let at = taken.indexOf('\n'); at >= 0; at = taken.indexOf('\n', at + 1)) this.#line++;
    return taken;
  }

  #fail(cause: string, line = this.#line): never {
    throw new SnippetError(`line ${line}: ${cause}`);
  }
}

/** Throws `SnippetError`. */
export function parseSnippet(text: string): Directive[] {
  if (text.length > LONGEST_SNIPPET) throw new SnippetError(`line 1: it is longer than ${LONGEST_SNIPPET} characters`);
  return new Parser(text).block(0);
}
