// What a built-in plugin may ask of the engine, beyond a reply.
import { type Context, RequestState } from './context.ts';
import type { Phases } from './phases.ts';
import { type Reply, reply } from './reply.ts';

/**
 * Returned from `rewrite`, it has the request routed again by its current path, so that it meets the guards of the
 * route that it now belongs to. After `MOST_REROUTES` the answer is 500.
 */
export const REROUTE: Reply = reply(500);
export const MOST_REROUTES = 10;

/** Returned before the backend is called, it closes the connection, or resets the stream, with no answer. */
export const HANG_UP: Reply = reply(444);

/** A request on which this variable is set has no line in the access log. */
export const UNLOGGED = 'skip_access_log';

/** With this variable set, a reply that has no `Content-Length` gets none, even if its whole body is at hand. */
export const UNDECLARED_LENGTH = 'skip_content_length';

/** Set for a request, it changes a reply that is made before any backend was tried. It must not throw. */
export const replyEditors = new RequestState<(reply: Reply) => Reply>();

/** A request that is over. Only logs and traces still read it, so any part of it may be changed for them. */
export interface FinishedContext extends Context {
  readonly request: Omit<Context['request'], 'target' | 'body'> & { target: string; body: Buffer | undefined };
}

export interface InternalPhases extends Phases {
  /** Runs before the access log and every `log` phase, whatever their priorities. */
  before_log?: (ctx: FinishedContext) => void;
}

/** The escaped path that proxy-rewrite made. It is set only on threads where something reads it. */
export const REWRITTEN_PATH = 'portico_rewritten_path';

/** A reply that waits while the remaining plugins run. It takes the place of theirs, and of the backend's. */
export const heldReplies = new RequestState<Reply | undefined>();

export interface Peer {
  /** An IP address. */
  readonly host: string;
  readonly port: number;
}

/** They run before each try, once `proxy.node` is picked. The last peer that one returns is dialled in its place. */
export const balancerHooks = new RequestState<readonly (() => Peer | undefined)[]>();
