// The seam between listeners and the proxy. For each request, a protocol calls the `RequestAcceptor` and then `start`.
// The proxy then calls `inviteBody` and `writeInterim` as needed, and ends with one of:
// - `writeHead`, any number of `write`, and `end`
// - `upgrade`
// - `abort`, at any point
// All of that may happen before `start` returns. Text is latin1, one character for each byte. Whoever is given a buffer
// or a header list may keep it, and the giver never changes or reuses it.
import type { Duplex } from 'node:stream';
import type { Connection } from '../../sdk/context.ts';
import type { HeaderList } from '../../sdk/headers.ts';
import type { BodySource } from './body.ts';

/** A request whose syntax and framing the listener has checked. */
export interface IncomingRequest {
  /** One object for all the requests of a connection. */
  readonly connection: Connection;
  /** Any token. */
  readonly method: string;
  /** As the client sent it: it may be absolute, and may hold bytes above 0x7f. */
  readonly target: string;
  readonly httpVersion: '1.0' | '1.1' | '2.0';
  /** For HTTP/2, `:authority` is given as Host. The proxy judges a Host that is missing or repeated. */
  readonly headers: HeaderList;
  readonly headBytes: number;
  /**
   * A buffer if the whole body is already here and has no trailers, which is by far the cheapest. A source is always
   * read to its end or discarded. If the client leaves, `onClientGone` is enough and the source need not fail.
   */
  readonly body: Buffer | BodySource | undefined;
  /** A buffer's length, or else what the client declared. The protocol holds a source to it. */
  readonly length: number | undefined;
  /**
   * The protocol that the client asks for, if `Downstream.upgrade` would work. An extended CONNECT (RFC 8441) is given
   * as a GET with no body and its `:protocol` here. The proxy makes up the WebSocket key that HTTP/1.1 needs.
   */
  readonly upgrade: string | undefined;
}

/** The way back to the client. It does the framing, and no method throws. */
export interface Downstream {
  /** The body is wanted now, so tell a client that is waiting for 100 Continue. */
  inviteBody(): void;
  /** Before the head: sends a 1xx other than 100 and 101 at once. Dropped if the client is HTTP/1.0 or is not reading. */
  writeInterim(status: number, headers: HeaderList): void;
  /**
   * The headers hold no hop-by-hop field. `length` is that of the body that will follow, if known. The head may
   * wait for the body only in that case.
   */
  writeHead(status: number, headers: HeaderList, length: number | undefined): void;
  /** False asks for no more until `onDrain`. */
  write(chunk: Buffer): boolean;
  /**
   * The reply may end while the client is still uploading. The reply wins: it must reach the client whole, while the
   * protocol drops the rest of the upload for a bounded time, or tells the client to stop.
   */
  end(chunk: Buffer | undefined, trailers: HeaderList | undefined): void;
  /** Cuts the reply short, in a way that the client can tell. */
  abort(): void;
  /** Before the head: makes the client open a new connection after this reply. */
  retire?(): void;
  /**
   * Sends 101 with these headers, and hands the connection over. HTTP/2 sends 200, leaves out Connection and Upgrade,
   * and hands over the stream.
   */
  upgrade(headers: HeaderList): Duplex | undefined;
  /** Calls `listener` when the client's whole connection has closed. The proxy asks at most once for a connection. */
  onConnectionClose(listener: () => void): void;
}

/** What a listener tells the request that it is serving. After `end` or `abort`, calls are harmless. */
export interface DownstreamEvents {
  start(): void;
  onDrain(): void;
  onClientGone(): void;
}

export type RequestAcceptor = (request: IncomingRequest, downstream: Downstream) => DownstreamEvents;
