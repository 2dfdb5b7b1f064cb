// The lexical part of PCRE: single characters, their escapes, and classes.
import {
  type CharacterSet,
  complement,
  ESCAPE_CLASSES,
  normalise,
  POSIX_CLASSES,
  type Range,
  unicodeProperty,
  withBothCases,
} from './characters.ts';

const CONTROL_ESCAPES: Readonly<Record<string, number>> = { a: 7, b: 8, e: 27, f: 12, n: 10, r: 13, t: 9 };
const MOST_PROPERTIES = 8;

export class Scanner {
  readonly #pattern: string;
  readonly #properties = new Set<string>();
  at = 0;
  /** Between `\Q` and `\E`. */
  quoting = false;

  constructor(pattern: string) {
    this.#pattern = pattern;
  }

  get done(): boolean {
    return this.at >= this.#pattern.length;
  }

  fail(cause: string): never {
    throw new Error(`invalid regex: ${cause} at offset ${this.at}`);
  }

  sees(text: string): boolean {
    return !this.quoting && this.#pattern.startsWith(text, this.at);
  }

  take(text: string): boolean {
    if (!this.sees(text)) return false;
    this.at += text.length;
    return true;
  }

  /** `sticky` must have the `y` flag. */
  match(sticky: RegExp): RegExpExecArray | undefined {
    if (this.quoting) return undefined;
    sticky.lastIndex = this.at;
    const found = sticky.exec(this.#pattern) ?? undefined;
    if (found) this.at = sticky.lastIndex;
    return found;
  }

  /** Passes any `\Q` and `\E`. */
  skipQuoteMarks(): void {
    for (;;) {
      if (this.take('\\Q')) this.quoting = true;
      else if (this.#pattern.startsWith('\\E', this.at)) [this.quoting, this.at] = [false, this.at + 2];
      else return;
    }
  }

  /** One character, or an escape that stands for a character or a class. */
  character(): number | CharacterSet {
    return this.take('\\') ? this.#escape() : this.#literal();
  }

  /** What follows `[`. */
  bracketed(caseless: boolean): CharacterSet {
    if (this.match(/:\^?[a-z]+:\]/y)) this.fail('a POSIX class belongs inside brackets, as in [[:alpha:]]');
    const negated = this.take('^');
    const ranges: Range[] = [];
    const classes = new Set<CharacterSet>();
    do {
      const first = this.#member(caseless);
      const isRange = !this.sees('-]') && this.take('-');
      if (typeof first !== 'number') {
        classes.add(first);
        if (isRange) ranges.push([0x2d, 0x2d]);
        continue;
      }
      const last = isRange ? this.#member(caseless) : first;
      if (typeof last !== 'number') this.fail('a range cannot end in a class');
      if (last < first) this.fail('a range is out of order');
      ranges.push([first, last]);
    } while (!this.take(']'));
    const set = normalise([caseless ? withBothCases(ranges) : ranges, ...classes].flat());
    return negated ? complement(set) : set;
  }

  #member(caseless: boolean): number | CharacterSet {
    this.skipQuoteMarks();
    if (this.done) this.fail('missing ]');
    const posix = this.match(/\[:(\^?)([a-z]+):\]/y);
    const member = posix ? this.#posix(posix[2] ?? '', posix[1] === '^', caseless) : this.character();
    this.skipQuoteMarks();
    return member;
  }

  #posix(name: string, negated: boolean, caseless: boolean): CharacterSet {
    const named = POSIX_CLASSES.get(name) ?? this.fail(`unknown POSIX class [:${name}:]`);
    const set = caseless ? withBothCases(named) : named;
    return negated ? complement(set) : set;
  }

  #literal(): number {
    const point = this.#pattern.codePointAt(this.at) ?? this.fail('the pattern ends in a backslash');
    this.at += point > 0xffff ? 2 : 1;
    return point;
  }

  #escape(): number | CharacterSet {
    const numeric = this.match(/x\{([\da-f]+)\}|x(?!\{)([\da-f]{0,2})|o\{([0-7]+)\}|([0-7]{1,3})/iy);
    if (numeric && !/^[XO]/.test(numeric[0])) {
      const hex = numeric[1] ?? numeric[2];
      const point = hex === undefined ? Number.parseInt(numeric[3] ?? numeric[4] ?? '', 8) : Number(`0x0${hex}`);
      const isCharacter = point <= 0x10ffff && (point < 0xd800 || point > 0xdfff);
      return isCharacter ? point : this.fail('no character has this code');
    }
    if (numeric) this.fail(`\\${numeric[0].charAt(0)} is not supported`);
    const control = this.match(/c([ -~])/y)?.[1];
    if (control) return control.toUpperCase().charCodeAt(0) ^ 0x40;
    const property = this.match(/([pP])(?:\{(\^?)([^}]{1,64})\}|([A-Z]))/y);
    if (property) return this.#property(property[3] ?? property[4] ?? '', (property[1] === 'P') !== !!property[2]);
    const letter = this.match(/[A-Za-z]/y)?.[0];
    if (letter === undefined) return this.#literal();
    return ESCAPE_CLASSES.get(letter) ?? CONTROL_ESCAPES[letter] ?? this.fail(`\\${letter} is not supported`);
  }

  #property(name: string, negated: boolean): CharacterSet {
    if (this.#properties.add(name).size > MOST_PROPERTIES) this.fail(`more than ${MOST_PROPERTIES} Unicode properties`);
    const set = unicodeProperty(name === 'L&' ? 'LC' : name) ?? this.fail('unknown Unicode property');
    return negated ? complement(set) : set;
  }
}
