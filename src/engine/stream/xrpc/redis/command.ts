import type { Argument } from './resp.ts';

/** Bytes of one argument, and of them all, in `redis_cmd_line`. */
export const LONGEST_ARGUMENT = 128;
const LONGEST_COMMAND_LINE = 1024;
/** Commands that may carry a password, and the first argument that is hidden. */
const HIDDEN_FROM = new Map(Object.entries({ auth: 1, hello: 2, acl: 2, config: 3, migrate: 6 }));

/** What is remembered of a command until its reply. */
export class Command {
  /** In lower case. */
  readonly name: string;
  readonly argumentCount: number;
  readonly startedAt = performance.now();
  #words: string[];
  #bytes: number;
  #isCut = false;

  constructor({ text, count }: Argument) {
    this.name = text.slice(0, LONGEST_ARGUMENT).replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
    this.argumentCount = count - 1;
    this.#words = [this.name];
    this.#bytes = this.name.length;
  }

  get line(): string {
    return Buffer.from(this.#words.join(' '), 'latin1').toString();
  }

  add({ index, count, text, length }: Argument): void {
    if (this.#isCut) return;
    const shown = length > LONGEST_ARGUMENT ? `${text.slice(0, LONGEST_ARGUMENT)}...(${length} bytes)` : text;
    const isHidden = index === HIDDEN_FROM.get(this.name);
    this.#bytes += 1 + shown.length;
    this.#isCut = isHidden || this.#bytes > LONGEST_COMMAND_LINE;
    if (isHidden) this.#words.push('(redacted)');
    else this.#words.push(this.#isCut ? `...(${count - index} more arguments)` : shown);
    // One flat string takes a fraction of the memory of many short ones.
    if (this.#isCut || index === count - 1) this.#words = [this.#words.join(' ')];
  }
}
