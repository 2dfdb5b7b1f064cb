import type { Context } from '../../sdk/context.ts';
import type { Failure } from '../io/transport.ts';
import type { LiveUpstream, Node } from '../upstream/upstream.ts';

const IDEMPOTENT = new Set(['GET', 'HEAD', 'OPTIONS', 'TRACE', 'PUT', 'DELETE']);

export const isIdempotent = (method: string): boolean => IDEMPOTENT.has(method);

/** Counts one request's failed attempts, and picks the node for the next. It is made at the first failure. */
export class Retries {
  /** A pooled connection turned out to be closed, so later attempts open a new one. */
  needsFreshConnection = false;
  readonly #ctx: Context;
  readonly #upstream: LiveUpstream;
  readonly #failed: Node[] = [];

  constructor(ctx: Context, upstream: LiveUpstream) {
    this.#ctx = ctx;
    this.#upstream = upstream;
  }

  /** Nothing if the request may not be sent again. `elapsed` is in milliseconds since the first attempt. */
  nextNode(node: Node, { kind, reused }: Failure, elapsed: number): Node | undefined {
    const ctx = this.#ctx;
    const upstream = this.#upstream;
    const { retry_timeout } = upstream.config;
    if (retry_timeout && elapsed >= retry_timeout * 1000) return undefined;
    if (kind !== 'connect' && !isIdempotent(ctx.request.method)) return undefined;
    // A backend that closed an idle connection, or refused a stream, has not failed. That costs no retry, once.
    if (reused && (kind === 'reset' || kind === 'connect') && !this.needsFreshConnection) {
      this.needsFreshConnection = true;
      const other = upstream.retries > 0 ? upstream.pick(ctx, [...this.#failed, node]) : undefined;
      return other ?? upstream.pick(ctx, this.#failed);
    }
    if (this.#failed.push(node) > upstream.retries) return undefined;
    return upstream.pick(ctx, this.#failed) ?? upstream.pick(ctx, undefined);
  }
}
