import { type Context, type HeaderList, type Regex, ReplyError } from '../../sdk/index.ts';

const LONGEST_VALUE = 64 * 1024;
/** Characters that one request may have matched and joined, over all of its routes. */
const MOST_WORK = 4 * 1024 * 1024;

/** One request's way through the snippets of a host. It outlives a change of route. */
export class Run {
  readonly ctx: Context;
  /** As they were before `proxy_set_header` and the auth service changed them. */
  readonly clientHeaders: HeaderList;
  /** Kept apart from the gateway's variables, so that a snippet can neither read nor forge what plugins set. */
  readonly variables = new Map<string, string>();
  captures: readonly (string | undefined)[] = [];
  /** The head of the auth service's reply, and later the backend's. */
  upstream: { status: number; headers: HeaderList } | undefined;
  isRewritten = false;
  #work = 0;

  constructor(ctx: Context) {
    this.ctx = ctx;
    this.clientHeaders = ctx.request.headers.clone();
  }

  /** A match replaces the captures. */
  matches(regex: Regex, text: string): boolean {
    this.charge(text);
    const match = regex.exec(text);
    if (!match) return false;
    this.captures = match.captures;
    for (const [name, value] of Object.entries(match.named)) this.variables.set(name.toLowerCase(), value ?? '');
    return true;
  }

  charge({ length }: string): void {
    this.#work += length;
    if (length > LONGEST_VALUE || this.#work > MOST_WORK)
      throw new ReplyError(500, 'a snippet exceeded the size limit on values for one request');
  }
}
