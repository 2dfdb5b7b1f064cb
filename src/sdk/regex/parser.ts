// The grammar of PCRE: groups, repeats, choices and flags.
import { ANY, NOT_NEWLINE, VERTICAL_SPACE, withBothCases } from './characters.ts';
import { Scanner } from './scanner.ts';
import { type Anchor, type Node, type Tree, widthOf } from './tree.ts';

const DEEPEST_GROUP = 100;
const MOST_REPEATS = 65_535;
const LONGEST_LOOKBEHIND = 255;
const ESCAPED_ANCHORS: Readonly<Record<string, Anchor>> = {
  A: 'start',
  z: 'end',
  Z: 'lastLineEnd',
  b: 'boundary',
  B: 'notBoundary',
};
const UNSUPPORTED_GROUPS: readonly [RegExp, string][] = [
  [/\?(?:R|[+-]?\d|&|P>)/y, 'recursion'],
  [/\?\(/y, 'a conditional group'],
  [/\?\|/y, 'a branch reset group'],
  [/\*[A-Za-z:]/y, 'a (*VERB)'],
];
const QUANTIFIER = /[*+?]|\{(\d+)(,(\d*))?\}/y;

function literal(point: number, caseless = false): Node {
  return { type: 'set', set: caseless ? withBothCases([[point, point]]) : [[point, point]] };
}

const CRLF: Node = { type: 'sequence', items: [literal(13), literal(10)] };
const LINE_BREAK: Node = {
  type: 'atomic',
  body: { type: 'choice', items: [CRLF, { type: 'set', set: VERTICAL_SPACE }] },
};

class Parser {
  readonly #scanner: Scanner;
  readonly #names = new Map<string, number>();
  /** A reference may come before its group, so they are resolved at the end. */
  readonly #references: [node: { group: number }, target: string | number][] = [];
  #flags: string;
  #groups = 0;
  #depth = 0;

  constructor(pattern: string, flags: string) {
    this.#scanner = new Scanner(pattern);
    this.#flags = flags;
  }

  parse(): Tree {
    const root = this.#choice();
    if (!this.#scanner.done) this.#scanner.fail('unmatched )');
    for (const [node, target] of this.#references) {
      node.group = typeof target === 'number' ? target : (this.#names.get(target) ?? 0);
      if (node.group < 1 || node.group > this.#groups) this.#scanner.fail(`there is no group ${target} to refer to`);
    }
    return { root, groups: this.#groups, names: this.#names };
  }

  #has(flag: string): boolean {
    return this.#flags.includes(flag);
  }

  #choice(): Node {
    const first = this.#sequence();
    const items = [first];
    while (this.#scanner.take('|')) items.push(this.#sequence());
    return items.length === 1 ? first : { type: 'choice', items };
  }

  #sequence(): Node {
    const scanner = this.#scanner;
    const items: Node[] = [];
    for (this.#skipBlanks(); !scanner.done && !scanner.sees('|') && !scanner.sees(')'); this.#skipBlanks()) {
      const change = scanner.match(/\(\?(\^?[imsxU]*)(?:-([imsxU]*))?\)/y);
      if (change) this.#changeFlags(change);
      else items.push(this.#repeated(this.#atom()));
    }
    return { type: 'sequence', items };
  }

  #skipBlanks(): void {
    do this.#scanner.skipQuoteMarks();
    while (this.#scanner.match(this.#has('x') ? /[\t-\r ]+|#[^\n]*|\(\?#[^)]*\)/y : /\(\?#[^)]*\)/y));
  }

  #changeFlags([, on = '', off = '']: RegExpExecArray): void {
    const flags = new Set(on.startsWith('^') ? on.slice(1) : this.#flags + on);
    this.#flags = [...flags].filter((flag) => !off.includes(flag)).join('');
  }

  #repeated(body: Node): Node {
    const scanner = this.#scanner;
    this.#skipBlanks();
    const quantifier = scanner.match(QUANTIFIER);
    if (!quantifier) return body;
    const [sign, least, comma, most] = quantifier;
    const min = least === undefined ? Number(sign === '+') : Number(least);
    let max = sign === '?' ? 1 : Infinity;
    if (least !== undefined && most !== '') max = comma ? Number(most) : min;
    if (min > MOST_REPEATS || (most && max > MOST_REPEATS)) scanner.fail(`a repeat count is over ${MOST_REPEATS}`);
    if (max < min) scanner.fail('the repeat counts are out of order');
    if (scanner.take('+')) return { type: 'atomic', body: { type: 'repeat', min, max, lazy: false, body } };
    return { type: 'repeat', min, max, lazy: scanner.take('?') !== this.#has('U'), body };
  }

  #atom(): Node {
    const scanner = this.#scanner;
    if (scanner.match(QUANTIFIER)) scanner.fail('nothing to repeat');
    if (scanner.take('(')) return this.#group();
    if (scanner.take('[')) return { type: 'set', set: scanner.bracketed(this.#has('i')) };
    if (scanner.take('.')) return { type: 'set', set: this.#has('s') ? ANY : NOT_NEWLINE };
    if (scanner.take('^')) return { type: 'anchor', anchor: this.#has('m') ? 'lineStart' : 'start' };
    if (scanner.take('$')) return { type: 'anchor', anchor: this.#has('m') ? 'lineEnd' : 'lastLineEnd' };
    if (scanner.take('\\N')) return { type: 'set', set: NOT_NEWLINE };
    if (scanner.take('\\R')) return LINE_BREAK;
    const anchor = ESCAPED_ANCHORS[scanner.match(/\\([AzZbB])/y)?.[1] ?? ''];
    if (anchor) return { type: 'anchor', anchor };
    const target = this.#referenceTarget();
    if (target !== undefined) return this.#reference(target);
    const character = scanner.character();
    return typeof character === 'number' ? literal(character, this.#has('i')) : { type: 'set', set: character };
  }

  #referenceTarget(): string | number | undefined {
    const scanner = this.#scanner;
    const start = scanner.at;
    const found = scanner.match(/\\(?:([1-9]\d*)|g(-?\d+)|g\{(-?\w+)\}|k<(\w+)>|k'(\w+)'|k\{(\w+)\})/y);
    const written = found?.slice(1).find((part) => part !== undefined);
    if (written === undefined || !/^-?\d+$/.test(written)) return written;
    const number = Number(written);
    const isOctal = found?.[1] !== undefined && number >= 10 && number > this.#groups && /^[1-7]/.test(written);
    if (!isOctal) return number < 0 ? this.#groups + 1 + number : number;
    scanner.at = start;
    return undefined;
  }

  #reference(target: string | number): Node {
    const node: Node = { type: 'reference', group: 0, caseless: this.#has('i') };
    this.#references.push([node, target]);
    return node;
  }

  #group(): Node {
    const scanner = this.#scanner;
    for (const [opening, what] of UNSUPPORTED_GROUPS)
      if (scanner.match(opening)) scanner.fail(`${what} is not supported`);
    const referred = scanner.match(/\?P=(\w+)\)/y)?.[1];
    if (referred) return this.#reference(referred);
    if (scanner.take('?>')) return { type: 'atomic', body: this.#body() };
    const look = scanner.match(/\?(<?)([=!])/y);
    if (look) return this.#look(look[1] === '<', look[2] === '!');
    const scoped = scanner.match(/\?(\^?[imsxU]*)(?:-([imsxU]*))?:/y);
    if (scoped) return this.#body(scoped);
    const named = scanner.match(/\?(?:P?<([A-Za-z_]\w*)>|'([A-Za-z_]\w*)')/y);
    if (scanner.sees('?')) scanner.fail('unknown kind of group, flag or group name');
    const group = ++this.#groups;
    const name = named?.[1] ?? named?.[2];
    if (name !== undefined && this.#names.has(name)) scanner.fail(`two groups are named ${name}`);
    if (name !== undefined) this.#names.set(name, group);
    return { type: 'capture', group, body: this.#body() };
  }

  #look(behind: boolean, negated: boolean): Node {
    const body = this.#body();
    if (behind && widthOf(body)[1] > LONGEST_LOOKBEHIND) {
      this.#scanner.fail(`a lookbehind may span at most ${LONGEST_LOOKBEHIND} characters`);
    }
    return { type: 'look', behind, negated, body };
  }

  #body(flagChange?: RegExpExecArray): Node {
    if (++this.#depth > DEEPEST_GROUP) this.#scanner.fail(`groups are nested more than ${DEEPEST_GROUP} deep`);
    const outerFlags = this.#flags;
    if (flagChange) this.#changeFlags(flagChange);
    const body = this.#choice();
    if (!this.#scanner.take(')')) this.#scanner.fail('missing )');
    this.#flags = outerFlags;
    this.#depth--;
    return body;
  }
}

export function parsePattern(pattern: string, flags: string): Tree {
  return new Parser(pattern, flags).parse();
}
