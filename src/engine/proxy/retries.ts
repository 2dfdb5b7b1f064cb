import type { Context } from '../../sdk/context.ts';
import type { Failure } from '../io/transport.ts';
import type { LiveUpstream, Node } from '../upstream/upstream.ts';

const IDEMPOTENT = new Set(['GET', 'HEAD', 'OPTIONS', 'TRACE', 'PUT', 'DELETE']);

export const isIdempotent = (method: string): boolean => IDEMPOTENT.has(method);

/** Whether a backend may get the request twice: its method allows that, or its route asks for retries. */
export function mayRepeat({ request, route }: Context): boolean {
  return isIdempotent(request.method) || (route?.value.retry?.attempts ?? 0) > 0;
}

export function isRetriedStatus({ route }: Context, { config }: LiveUpstream, status: number): boolean {
  const policy = route?.value.retry;
  return (policy ? policy.codes : config.retry_statuses)?.includes(status) === true;
}

/** Counts one request's failed attempts, and picks the node for the next. It is made at the first failure. */
export class Retries {
  /** A pooled connection turned out to be closed, so later attempts open a new one. */
  needsFreshConnection = false;
  readonly #ctx: Context;
  readonly #upstream: LiveUpstream;
  readonly #failed: Node[] = [];
  #failures = 0;
  /** The node whose pooled connection was closed, if that was the last failure. */
  #stale: Node | undefined = undefined;

  constructor(ctx: Context, upstream: LiveUpstream) {
    this.#ctx = ctx;
    this.#upstream = upstream;
  }

  /**
   * Counts a failure, and gives the milliseconds to wait before the next attempt, or nothing if there is to be none.
   * `elapsed` is the time since the first.
   */
  delayAfter(node: Node, { kind, reused }: Pick<Failure, 'kind' | 'reused'>, elapsed: number): number | undefined {
    const { retry_timeout } = this.#upstream.config;
    if (retry_timeout && elapsed >= retry_timeout * 1000) return undefined;
    if (kind !== 'connect' && !mayRepeat(this.#ctx)) return undefined;
    // A backend that closed an idle connection, or refused a stream, has not failed. That costs no retry, once.
    if (reused && (kind === 'reset' || kind === 'connect') && !this.needsFreshConnection) {
      this.needsFreshConnection = true;
      this.#stale = node;
      return 0;
    }
    this.#stale = undefined;
    if (!this.#failed.includes(node)) this.#failed.push(node);
    return ++this.#failures > this.#allowed ? undefined : (this.#ctx.route?.value.retry?.backoff ?? 0) * 1000;
  }

  /** One that has not failed this request, if there is one. */
  nextNode(): Node | undefined {
    const ctx = this.#ctx;
    const upstream = this.#upstream;
    const other = this.#stale && this.#allowed > 0 ? upstream.pick(ctx, [...this.#failed, this.#stale]) : undefined;
    return other ?? upstream.pick(ctx, this.#failed) ?? upstream.pick(ctx, undefined);
  }

  get #allowed(): number {
    return this.#ctx.route?.value.retry?.attempts ?? this.#upstream.retries;
  }
}
