// Users' regular expressions: PCRE's syntax, on whichever engine is both fast and safe for the text at hand.
import { LRUCache } from 'lru-cache';
import { messageOf } from '../../base/json.ts';
import type { Fault } from '../../base/problem.ts';
import { backtrackingEngine } from './backtracker.ts';
import { linearEngine, mindsFinalNewline } from './linear.ts';
import { longestNativeText, nativeEngine } from './native.ts';
import { parsePattern } from './parser.ts';
import { expand } from './replacement.ts';
import { type Engine, RegexLimitError, sizeOf, type Tree } from './tree.ts';

/** Counts the elements that counted repeats add, once expanded, over all the regexes that are compiled. */
export const regexTally = { elements: 0 };

export { RegexLimitError };

export interface RegexMatch {
  readonly index: number;
  /** The whole match, then each group. One that took no part is `undefined`. */
  readonly captures: (string | undefined)[];
  readonly named: Readonly<Record<string, string | undefined>>;
}

/** Any method throws `RegexLimitError` when it cannot answer within its bounds. */
export interface Regex {
  readonly source: string;
  test(text: string): boolean;
  /** The first match that starts at or after `from`. */
  exec(text: string, from?: number): RegexMatch | undefined;
  /** Replaces the first match, or `all`. A template may hold `$1`, `${1}`, `$0` and `$$`. */
  replace(text: string, replacement: string | ((match: RegexMatch) => string), options?: { all?: boolean }): string;
}

const LONGEST_PATTERN = 16_384;
const LARGEST_TREE = 100_000;
/** Linear time is the product of the pattern's size and the text's, which can still be too long. */
const MOST_LINEAR_WORK = 8_000_000;
const LONGEST_REPLACE_MS = 1000;
const MOST_GROWTH = 64 * 1024 * 1024;
const NO_NAMES: RegexMatch['named'] = Object.freeze(Object.create(null));

class CompiledRegex implements Regex {
  readonly source: string;
  readonly size: number;
  readonly #tree: Tree;
  readonly #longestNative: number;
  readonly #mindsFinalNewline: boolean;
  // Each engine is built when a text first needs it.
  #native: Engine | undefined;
  #linear: Engine | undefined;
  #backtracking: Engine | undefined;

  constructor(source: string, flags: string) {
    this.source = source;
    this.#tree = parsePattern(source, flags);
    this.size = sizeOf(this.#tree.root);
    if (this.size > LARGEST_TREE) {
      throw new Error(`invalid regex: more than ${LARGEST_TREE} elements once its repeats are written out`);
    }
    this.#longestNative = longestNativeText(this.#tree);
    this.#mindsFinalNewline = mindsFinalNewline(this.#tree);
  }

  test(text: string): boolean {
    return this.#engineFor(text).test(text);
  }

  exec(text: string, from = 0): RegexMatch | undefined {
    const found = from > text.length ? undefined : this.#engineFor(text).find(text, Math.max(0, from));
    return found && { index: found.index, captures: found.captures, named: this.#named(found.captures) };
  }

  replace(text: string, replacement: string | ((match: RegexMatch) => string), options?: { all?: boolean }): string {
    // Each search is bounded, but there may be one for every character.
    const deadline = options?.all ? performance.now() + LONGEST_REPLACE_MS : 0;
    let result = '';
    let copied = 0;
    for (let match = this.exec(text), count = 1; match; count++) {
      result += text.slice(copied, match.index);
      result += typeof replacement === 'string' ? expand(replacement, match.captures) : replacement(match);
      copied = match.index + (match.captures[0]?.length ?? 0);
      if (!options?.all) break;
      if (result.length > copied + MOST_GROWTH || (count % 4 === 0 && performance.now() > deadline)) {
        throw new RegexLimitError(`replacing in a text of ${text.length} characters took too much time or memory`);
      }
      const skipped = (text.codePointAt(copied) ?? 0) > 0xffff ? 2 : 1;
      match = this.exec(text, copied > match.index ? copied : copied + skipped);
    }
    return result + text.slice(copied);
  }

  groupStart(text: string, index: number, group: number): number | undefined {
    return group > this.#tree.groups ? undefined : this.#backtracker().groupStart?.(text, index, group);
  }

  #named(captures: RegexMatch['captures']): RegexMatch['named'] {
    if (this.#tree.names.size === 0) return NO_NAMES;
    const named: Record<string, string | undefined> = Object.create(null);
    for (const [name, group] of this.#tree.names) named[name] = captures[group];
    return named;
  }

  #engineFor(text: string): Engine {
    if (text.length <= this.#longestNative) {
      this.#native ??= nativeEngine(this.#tree);
      return this.#native;
    }
    if (text.length * this.size > MOST_LINEAR_WORK || (this.#mindsFinalNewline && text.endsWith('\n'))) {
      return this.#backtracker();
    }
    this.#linear ??= linearEngine(this.#tree) ?? this.#backtracker();
    return this.#linear;
  }

  #backtracker(): Engine {
    this.#backtracking ??= backtrackingEngine(this.#tree);
    return this.#backtracking;
  }
}

const compiled = new LRUCache<string, CompiledRegex>({
  max: 1024,
  maxSize: 1_000_000,
  sizeCalculation: (regex, key) => regex.size + key.length,
});

/** `flags` may hold `i`, `m`, `s` and `x`. Throws if the pattern is bad. */
export function compileRegex(pattern: string, flags = ''): Regex {
  const unknown = /[^imsx]/.exec(flags)?.[0];
  if (unknown) throw new Error(`invalid regex: unknown flag "${unknown}"; the flags are i, m, s and x`);
  if (pattern.length > LONGEST_PATTERN) throw new Error(`invalid regex: longer than ${LONGEST_PATTERN} characters`);
  const key = `${flags}/${pattern}`;
  let regex = compiled.get(key);
  if (!regex) {
    regex = new CompiledRegex(pattern, flags);
    compiled.set(key, regex);
  }
  regexTally.elements += Math.max(regex.size - 2 * pattern.length, 0);
  return regex;
}

/** Where a group starts in the match at `index`, if it took part. */
export function groupStart(regex: Regex, text: string, index: number, group: number): number | undefined {
  return regex instanceof CompiledRegex ? regex.groupStart(text, index, group) : undefined;
}

export function checkRegex(pattern: string, flags = ''): Fault[] {
  try {
    compileRegex(pattern, flags);
    return [];
  } catch (error) {
    return [{ field: '', cause: messageOf(error) }];
  }
}
