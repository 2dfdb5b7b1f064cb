import type { ServerSettings } from '../model/server-settings.ts';

/** Bounds on clients, for each serving thread. Times are in milliseconds. */
export interface Limits {
  /** Open client connections. Further ones are closed at once. */
  connections: number;
  /** Requests in flight. Further ones get 503. */
  requests: number;
  /** Bytes of bodies in memory, for all threads together. `auto` follows the container's memory limit. */
  bodyMemory: number | 'auto';
  /** Bytes in a request's body, where no plugin sets a limit. 0 is no limit. */
  bodyBytes: number;
  /** Route conditions see no body that is longer. */
  matchedBodyBytes: number;
  /** Bytes in a request's or a reply's head. */
  headerBytes: number;
  /** For the TLS handshake, and for a request's head to arrive. */
  headerTime: number;
  /** Silence of a client that is sending a body or should be reading one. */
  clientSilence: number;
  /** Between requests on a connection. Longer than load balancers wait, so that they close first. */
  keepAliveTime: number;
  /** Requests after which a client's connection is retired. */
  keepAliveRequests: number;
  /** For a TLS hello to begin, on a port that also has a route for protocols in which the server speaks first. */
  helloTime: number;
  /** Silence in both directions of a TCP stream, and of a UDP session, unless the upstream has a `timeout`. */
  streamIdleTime: number;
  udpIdleTime: number;
  /** UDP sessions of one listener. */
  udpSessions: number;
  /** A UDP session that is silent for this long makes room when sessions are at their limit, and at shutdown. */
  udpQuietTime: number;
}

export const DEFAULT_LIMITS: Limits = {
  connections: 50_000,
  requests: 20_000,
  bodyMemory: 'auto',
  bodyBytes: 0,
  matchedBodyBytes: 1024 * 1024,
  headerBytes: 64 * 1024,
  headerTime: 60_000,
  clientSilence: 60_000,
  keepAliveTime: 650_000,
  keepAliveRequests: Number.POSITIVE_INFINITY,
  helloTime: 1000,
  streamIdleTime: 600_000,
  udpIdleTime: 30_000,
  udpSessions: 10_000,
  udpQuietTime: 2000,
};

/** A flag that is off its default wins over the server settings, which may only raise the size of a head. */
export function limitsInForce(ofFlags: Limits, wanted: ServerSettings['limits'] = {}): Limits {
  const limits = { ...ofFlags };
  for (const name of ['headerTime', 'clientSilence', 'keepAliveTime', 'keepAliveRequests', 'streamIdleTime'] as const)
    if (ofFlags[name] === DEFAULT_LIMITS[name]) limits[name] = wanted[name] ?? ofFlags[name];
  if (ofFlags.headerBytes === DEFAULT_LIMITS.headerBytes)
    limits.headerBytes = Math.max(ofFlags.headerBytes, wanted.headerBytes ?? 0);
  return limits;
}

/** The most of a request body that `readBody` holds when the plugin names no limit, and the most that it may name. */
export const BUFFERED_BODY_BYTES = { usual: 8 * 1024 * 1024, most: 64 * 1024 * 1024 };
/** An idempotent request, or one that an HTTP/2 backend refused, can be sent again until this much of its body has gone. */
export const REPLAYED_BODY_BYTES = 1024 * 1024;
/** A held request body that is longer goes to the backend in pieces, so that each piece restarts the timeout. */
export const WHOLE_WRITE_BYTES = 1024 * 1024;
/** A reply in memory that is longer counts against the budget for bodies until the client has taken it. */
export const WHOLE_REPLY_BYTES = 256 * 1024;
/** How long the rest of a request body is read and dropped after its reply, so that the client can read the reply. */
export const LINGER_TIME = 5000;
