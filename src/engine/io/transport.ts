// The seam between the proxy and the ways to reach a backend. After `Transport.send`, the handler hears `onConnect`,
// any number of `onInterim`, and then one of:
// - `onHead`, any number of `onData`, and `onEnd`
// - `onUpgrade`
// - `onFailure`, at any point
// The handler may call `abort` or `send` from inside any of them. Text is latin1, one character for each byte. Whoever
// is given a buffer may keep it. Nobody changes it, or reuses it unless `BodySink.hasLetGo`.
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import type { ConnectionOptions } from 'node:tls';
import type { Upstream } from '../../model/upstream.ts';
import { type HeaderList, HOP_BY_HOP } from '../../sdk/headers.ts';
import type { BodySource } from './body.ts';

export type Scheme = NonNullable<Upstream['scheme']>;

export interface Endpoint {
  /**
   * Endpoints with one key share their connections, and others never do. So a client that signs a connection in, with
   * NTLM or Negotiate, is given a key of its own.
   */
  readonly key: string;
  readonly scheme: Scheme;
  readonly host: string;
  readonly port: number;
  readonly tls: ConnectionOptions | undefined;
  /** For `https`: offer HTTP/2 too, and speak what the backend chooses. Only `TransportByScheme` reads it. */
  readonly alpn?: boolean;
  /** The most idle connections, how many milliseconds each may idle, and how many requests each may carry. */
  readonly keepAlive: { readonly size: number; readonly idleTime: number; readonly requests: number };
}

export interface OutgoingRequest {
  readonly method: string;
  readonly target: string;
  readonly host: string;
  /** With no Host, no framing and no hop-by-hop field but `TE: trailers`. */
  readonly headers: HeaderList;
  /**
   * A source is started only after `onConnect`. If it fails, the transport cuts the request and calls `onFailure`.
   * Its trailers are sent where the framing allows: in HTTP/1.1, only if `length` is absent.
   *
   * The reply is read while the body is sent, and it wins. A write that fails is no failure until all that the backend
   * sent has been read. If the reply ends first, the source is discarded and the HTTP/1.1 connection is not reused.
   */
  readonly body: Buffer | BodySource | undefined;
  /** Absent for a source of unknown length, and for no body if the client declared none. */
  readonly length: number | undefined;
  /** The protocol to switch to. */
  readonly upgrade: string | undefined;
  /** Do not reuse an idle connection. */
  readonly fresh: boolean;
}

/** A copy that is fit for an `OutgoingRequest`. */
export function outgoingHeaders(headers: HeaderList): HeaderList {
  const copy = headers.clone();
  for (const name of ['host', 'content-length', 'expect', ...HOP_BY_HOP]) copy.delete(name);
  return copy;
}

export interface Failure {
  /**
   * - `connect`: the backend saw nothing of the request.
   * - `reset`: the connection broke.
   * - `protocol`: the reply was malformed.
   */
  readonly kind: 'connect' | 'reset' | 'protocol' | 'timeout';
  /** The connection had carried an earlier request, so the backend may just have closed it as idle. */
  readonly reused: boolean;
  readonly cause: string;
}

/** After `onEnd`, `onUpgrade`, `onFailure` or `UpstreamRequest.abort`, nothing more is called. */
export interface ReplyHandler {
  /** The request is about to be written. This alone may be called before `send` returns. */
  onConnect(): void;
  /** A 1xx other than 100 and 101. The transport bounds how many bytes of them one request may get. */
  onInterim(status: number, headers: HeaderList): void;
  /** The handler owns the headers, and may change them. */
  onHead(status: number, headers: HeaderList): void;
  /** The handler may keep the chunk. False asks for no more until `UpstreamRequest.resume`. */
  onData(chunk: Buffer): boolean;
  /** `chunk` is the last of the body, if it arrived together with the end. */
  onEnd(chunk: Buffer | undefined, trailers: HeaderList | undefined): void;
  onUpgrade(headers: HeaderList, socket: Duplex): void;
  onFailure(failure: Failure): void;
}

/** A request on its way to a backend, or being answered. The proxy drops it once the handler has heard the end. */
export interface UpstreamRequest {
  /** The reply waits behind other work, so its silence may not be the backend's. */
  isWaitingForTurn?(): boolean;
  resume(): void;
  abort(): void;
}

/** It has no timeouts and no retries: those are the proxy's. */
export interface Transport {
  /**
   * `dialled` is a new connection to the endpoint, not yet read from, on which ALPN chose this transport's protocol.
   * The transport owns it, and uses it in place of dialling or else destroys it.
   */
  send(endpoint: Endpoint, request: OutgoingRequest, handler: ReplyHandler, dialled?: Socket): UpstreamRequest;
  /** Closes the idle connections that have this endpoint's key. */
  closeIdle(endpoint: Endpoint): void;
  close(): void;
}
