// The seam between listeners and the proxy.
import type { Duplex, Readable } from 'node:stream';
import type { Connection } from '../../sdk/context.ts';
import type { HeaderList } from '../../sdk/headers.ts';

/** A request whose syntax and framing the listener has checked. */
export interface IncomingRequest {
  readonly connection: Connection;
  readonly method: string;
  readonly target: string;
  readonly httpVersion: '1.0' | '1.1' | '2.0';
  /** For HTTP/2, `:authority` is given as Host. */
  readonly headers: HeaderList;
  readonly headBytes: number;
  /** A buffer if the whole body is already here. */
  readonly body: Buffer | Readable | undefined;
  /** What the client declared. */
  readonly length: number | undefined;
  /** The protocol that the client asks for, if the listener could hand the connection over. */
  readonly upgrade: string | undefined;
}

/** The way back to the client. It does the framing, and no method throws. */
export interface Downstream {
  /** The body is wanted now, so tell a client that is waiting for 100 Continue. */
  inviteBody(): void;
  /**
   * The headers hold no hop-by-hop field. `length` is that of the body that will follow, if known. The head may
   * wait for the body only in that case.
   */
  writeHead(status: number, headers: HeaderList, length: number | undefined): void;
  /** False asks for no more until `onDrain`. */
  write(chunk: Buffer): boolean;
  end(chunk: Buffer | undefined, trailers: HeaderList | undefined): void;
  /** Cuts the reply short, in a way that the client can tell. */
  abort(): void;
  /** Before the head: makes the client open a new connection after this reply. */
  retire?(): void;
  /** Sends 101 with these headers, and hands the connection over. */
  upgrade(headers: HeaderList): Duplex | undefined;
}

/** What a listener tells the request that it is serving. */
export interface DownstreamEvents {
  start(): void;
  onDrain(): void;
  onClientGone(): void;
}

export type RequestAcceptor = (request: IncomingRequest, downstream: Downstream) => DownstreamEvents;
