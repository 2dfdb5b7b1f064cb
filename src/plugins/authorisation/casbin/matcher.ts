// Casbin evaluates a matcher as a JavaScript expression, with member access and method calls. So it never sees a
// user's text: the matcher is parsed by this small grammar, and written out again from known names and operators.

interface Vocabulary {
  /** Such as `r.sub`. */
  fields: ReadonlySet<string>;
  /** How many arguments each function takes. */
  functions: ReadonlyMap<string, number>;
}

export interface SafeMatcher {
  /** It calls `literal(INDEX)`, `oneOf(VALUE, ...CHOICES)` and `safe_NAME(...)`. */
  expression: string;
  literals: string[];
}

const TOKEN = /\s*("[^"]*"|'[^']*'|[A-Za-z_][\w.]*|\d+(?:\.\d+)?|&&|\|\||[=!<>]=|[!<>+(),[\]])/y;
const MOST_TOKENS = 512;
const DEEPEST = 32;
const COMPARISONS = new Set(['==', '!=', '<', '<=', '>', '>=']);
const WORDS = new Map([
  ['and', '&&'],
  ['or', '||'],
  ['not', '!'],
]);

function tokenise(source: string): string[] {
  const text = source.trim();
  const tokens: string[] = [];
  for (let at = 0; at < text.length; at = TOKEN.lastIndex) {
    TOKEN.lastIndex = at;
    const token = TOKEN.exec(text)?.[1];
    if (token === undefined)
      throw new Error(`the matcher cannot be read from ${JSON.stringify(text.slice(at, at + 20))} on`);
    if (tokens.push(WORDS.get(token) ?? token) > MOST_TOKENS)
      throw new Error(`the matcher has more than ${MOST_TOKENS} tokens`);
  }
  return tokens;
}

class Rewriter {
  readonly literals: string[] = [];
  /** The next token is the last. */
  readonly #tokens: string[];
  readonly #known: Vocabulary;
  #depth = 0;

  constructor(source: string, known: Vocabulary) {
    this.#tokens = tokenise(source).reverse();
    this.#known = known;
  }

  whole(): string {
    const expression = this.#either();
    if (this.#tokens.length > 0) throw this.#unexpected();
    return expression;
  }

  #either(): string {
    if (++this.#depth > DEEPEST) throw new Error(`the matcher is nested more than ${DEEPEST} deep`);
    const expression = this.#joined('||', () => this.#joined('&&', () => this.#comparison()));
    this.#depth--;
    return expression;
  }

  #comparison(): string {
    const sum = (): string => this.#joined('+', () => this.#operand());
    const left = sum();
    if (this.#take('in'))
      return `oneOf(${[left, ...(this.#take('[') ? this.#list(']') : this.#arguments())].join(', ')})`;
    const operator = this.#tokens.at(-1) ?? '';
    return COMPARISONS.has(operator) && this.#take(operator) ? `(${left} ${operator} ${sum()})` : left;
  }

  #operand(): string {
    if (this.#take('!')) return `!${this.#operand()}`;
    if (this.#take('(')) {
      const inner = this.#either();
      this.#expect(')');
      return inner;
    }
    const token = this.#tokens.at(-1) ?? '';
    if (!/^["'\w]/.test(token)) throw this.#unexpected();
    this.#tokens.pop();
    if (/^["']/.test(token)) return `literal(${this.literals.push(token.slice(1, -1)) - 1})`;
    if (/^\d/.test(token) || token === 'true' || token === 'false') return token;
    if (this.#known.fields.has(token)) return token.replace('.', '_');
    const count = this.#known.functions.get(token);
    if (count === undefined)
      throw new Error(`the matcher uses ${token}, which is not a field of the model or a supported function`);
    const given = this.#arguments();
    if (given.length !== count) throw new Error(`${token} takes ${count} arguments`);
    return `safe_${token}(${given.join(', ')})`;
  }

  #joined(operator: string, part: () => string): string {
    const parts = [part()];
    while (this.#take(operator)) parts.push(part());
    return parts.length === 1 ? parts.join('') : `(${parts.join(` ${operator} `)})`;
  }

  #arguments(): string[] {
    this.#expect('(');
    return this.#list(')');
  }

  #list(end: string): string[] {
    const items = [this.#either()];
    while (this.#take(',')) items.push(this.#either());
    this.#expect(end);
    return items;
  }

  #take(token: string): boolean {
    return this.#tokens.at(-1) === token && this.#tokens.pop() !== undefined;
  }

  #expect(token: string): void {
    if (!this.#take(token)) throw this.#unexpected();
  }

  #unexpected(): Error {
    const token = this.#tokens.at(-1);
    return new Error(token === undefined ? 'the matcher ends too soon' : `the matcher has an unexpected ${token}`);
  }
}

/** Throws if the matcher holds anything but known fields and functions, constants and operators. */
export function rewriteMatcher(source: string, known: Vocabulary): SafeMatcher {
  const rewriter = new Rewriter(source, known);
  return { expression: rewriter.whole(), literals: rewriter.literals };
}
