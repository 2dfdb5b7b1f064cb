// `sub_filter`: replaces text in a body as it streams by. Text is held as latin1, so any bytes pass unharmed.
const MOST_GROWTH = 8 * 1024 * 1024;

export interface Substitution {
  from: string;
  to: string;
}

/** nginx ignores the case of ASCII letters alone. */
const lowered = (bytes: string): string => bytes.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
const bytesOf = (text: string): string => Buffer.from(text).toString('latin1');

export class SubFilter {
  #rules: Substitution[];
  readonly #once: boolean;
  /** The end of the last piece, which may begin a match. It is shorter than the longest `from`. */
  #held = '';

  constructor(rules: readonly Substitution[], once: boolean) {
    this.#rules = rules
      .filter(({ from }) => from !== '')
      .map(({ from, to }) => ({ from: lowered(bytesOf(from)), to: bytesOf(to) }));
    this.#once = once;
  }

  push(chunk: Buffer, last: boolean): Buffer {
    if (this.#rules.length === 0) return chunk;
    const text = this.#held + chunk.toString('latin1');
    const searched = lowered(text);
    let searches = this.#rules.map((rule) => ({ rule, at: -1 }));
    let [output, copied] = ['', 0];
    for (;;) {
      for (const search of searches)
        if (search.at < copied) search.at = nextStart(searched, search.rule.from, copied, last);
      const at = Math.min(text.length, ...searches.map((search) => search.at));
      const rule = searches.find((search) => search.at === at)?.rule;
      output += text.slice(copied, at);
      if (!rule || at + rule.from.length > text.length) {
        this.#held = text.slice(at);
        return Buffer.from(output, 'latin1');
      }
      output += rule.to;
      copied = at + rule.from.length;
      if (output.length > copied + MOST_GROWTH) throw new Error('sub_filter made one piece of a body 8 MiB longer');
      if (!this.#once) continue;
      searches = searches.filter((search) => search.rule !== rule);
      this.#rules = searches.map((search) => search.rule);
    }
  }
}

/** Where `wanted` next starts, or may start once more has come. The length of `text` if nowhere. */
function nextStart(text: string, wanted: string, from: number, isComplete: boolean): number {
  const found = text.indexOf(wanted, from);
  if (found >= 0) return found;
  let at = isComplete ? text.length : Math.max(from, text.length - wanted.length + 1);
  while (!wanted.startsWith(text.slice(at))) at++;
  return at;
}
