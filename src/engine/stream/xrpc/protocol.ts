// What the relay needs of a protocol. Parsers only watch the bytes pass, and so hold no message whole.

/** Requests of one connection whose replies are awaited. Past it, the oldest is reported with no time. */
export const MOST_PENDING = 1024;

/** The bytes are not in the route's protocol. The message must not quote them. */
export class ProtocolError extends Error {}

export interface Call {
  /** From the request to its reply. Absent if no reply was matched to it. */
  readonly seconds: number | undefined;
  /** The protocol's own variables. */
  readonly variable?: (name: string) => string | undefined;
}

/** The bytes of a chunk from `offset` on must wait. */
export interface Delay {
  readonly offset: number;
  readonly milliseconds: number;
}

/** Pairs the requests and replies of one connection. The first two throw a `ProtocolError`. */
export interface Conversation {
  /** Reads on only as its delays are taken. */
  fromClient(chunk: Buffer): Iterable<Delay>;
  fromBackend(chunk: Buffer): void;
  /** Reports the requests that still have no reply. */
  close(): void;
}

export const secondsSince = (startedAt: number): number => Math.round((performance.now() - startedAt) * 1000) / 1e6;
