// What a built-in plugin may ask of the engine, beyond a reply.
import { RequestState } from './context.ts';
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

/** The escaped path that proxy-rewrite made. It is set only on threads where something reads it. */
export const REWRITTEN_PATH = 'rewritten_path';

/** A reply that waits while the remaining plugins run. It takes the place of theirs, and of the backend's. */
export const heldReplies = new RequestState<Reply | undefined>();

export interface Peer {
  /** An IP address. */
  readonly host: string;
  readonly port: number;
}

/** They run before each try, once `proxy.node` is picked. The last peer that one returns is dialled in its place. */
export const balancerHooks = new RequestState<readonly (() => Peer | undefined)[]>();
