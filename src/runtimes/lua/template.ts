// Translates the syntax of lua-resty-template into a Lua chunk, which library/open/portico/render.lua runs.

const OPENING = /\\{0,2}\{[{*%#([-]/g;
const CLOSING: Record<string, string> = { '{': '}}', '*': '*}', '%': '%}', '#': '#}', '(': ')}', '[': ']}', '-': '-}' };

/** Any byte that could end the literal or the line is written as an escape. */
const literal = (bytes: string): string =>
  `"${bytes.replace(/[^ !#-[\]-~]/g, (byte) => `\\${String(byte.charCodeAt(0)).padStart(3, '0')}`)}"`;

function withoutIndent(text: string): string {
  let end = text.length;
  while (end > 0 && ' \t\v\0'.includes(text.charAt(end - 1))) end--;
  return text.slice(0, end);
}

class Translation {
  readonly #source: string;
  readonly #lines: string[] = [];
  /** Closing marks that do not occur again, so that no search is repeated. */
  readonly #absent = new Set<string>();
  #at = 0;

  constructor(source: string) {
    this.#source = source;
  }

  run(): string {
    const source = this.#source;
    for (const { 0: opening, index } of source.matchAll(OPENING)) {
      if (index < this.#at) continue;
      const kind = opening.slice(-1);
      const start = index + opening.length;
      const end = this.#find(CLOSING[kind] ?? '', start);
      if (end < 0) continue;
      const before = source.slice(this.#at, index) + (opening.length === 4 ? '\\' : '');
      if (opening.length === 3) {
        this.#text(before + opening.slice(1));
        this.#at = start;
      } else {
        this.#tag(kind, before, source.slice(start, end), end + 2);
      }
    }
    this.#text(source.slice(this.#at));
    return this.#lines.join('\n');
  }

  #find(mark: string, from: number): number {
    const at = this.#absent.has(mark) ? -1 : this.#source.indexOf(mark, from);
    if (at < 0) this.#absent.add(mark);
    return at;
  }

  #text(bytes: string): void {
    if (bytes !== '') this.#lines.push(`echo(${literal(bytes)});`);
  }

  #pastNewline(at: number): number {
    return this.#source[at] === '\n' ? at + 1 : at;
  }

  #tag(kind: string, before: string, content: string, after: number): void {
    if (kind === '(' || kind === '[') throw new Error('a template may not include files');
    if (kind === '-') {
      this.#block(before, content, after);
      return;
    }
    this.#text(kind === '%' ? withoutIndent(before) : before);
    if (kind === '%') this.#lines.push(content);
    else if (kind !== '#') this.#lines.push(`echo(template.${kind === '{' ? 'escape' : 'output'}(${content}\n));`);
    this.#at = kind === '%' || kind === '#' ? this.#pastNewline(after) : after;
  }

  #block(before: string, name: string, after: number): void {
    const mark = `{-${name}-}`;
    const end = this.#find(mark, after);
    if (end < 0) return;
    if (name !== 'raw' && name !== 'verbatim') throw new Error(`the block ${mark} needs a layout, which is a file`);
    this.#text(before + this.#source.slice(this.#pastNewline(after), end));
    this.#at = this.#pastNewline(end + mark.length);
  }
}

/** Both are bytes. Throws if the template uses what the sandbox lacks. */
export function translateTemplate(source: string): string {
  return `local _ENV, context, template, echo = ...; ${new Translation(source).run()}`;
}
