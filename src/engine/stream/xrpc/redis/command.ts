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
  #line: string;
  #isCut = false;

  constructor({ text, count }: Argument) {
    this.name = text.slice(0, LONGEST_ARGUMENT).replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
    this.argumentCount = count - 1;
    this.#line = this.name;
  }

  get line(): string {
    return Buffer.from(this.#line, 'latin1').toString();
  }

  add({ index, count, text, length }: Argument): void {
    if (this.#isCut) return;
    const shown = length > LONGEST_ARGUMENT ? `${text.slice(0, LONGEST_ARGUMENT)}...(${length} bytes)` : text;
    const isHidden = index === HIDDEN_FROM.get(this.name);
    this.#isCut = isHidden || this.#line.length + shown.length >= LONGEST_COMMAND_LINE;
    if (isHidden) this.#line += ' (redacted)';
    else this.#line += this.#isCut ? ` ...(${count - index} more arguments)` : ` ${shown}`;
  }
}
