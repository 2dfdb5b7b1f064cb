// What a built-in plugin may ask of the engine, beyond a reply.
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
