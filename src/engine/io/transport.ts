// The seam between the proxy and the ways to reach a backend.
import type { Duplex, Readable } from 'node:stream';
import type { ConnectionOptions } from 'node:tls';
import type { Upstream } from '../../model/upstream.ts';
import type { HeaderList } from '../../sdk/headers.ts';

export type Scheme = NonNullable<Upstream['scheme']>;

export interface Endpoint {
  /** Endpoints with one key share their connections. */
  readonly key: string;
  readonly scheme: Scheme;
  readonly host: string;
  readonly port: number;
  readonly tls: ConnectionOptions | undefined;
  /** The most idle connections, how many milliseconds each may idle, and how many requests each may carry. */
  readonly keepAlive: { readonly size: number; readonly idleTime: number; readonly requests: number };
}

export interface OutgoingRequest {
  readonly method: string;
  readonly target: string;
  readonly host: string;
  /** With no Host, no framing and no hop-by-hop field but `TE: trailers`. */
  readonly headers: HeaderList;
  /** A stream must not be read before there is a connection, and may be destroyed. */
  readonly body: Buffer | Readable | undefined;
  /** Absent for a stream of unknown length, and for no body if the client declared none. */
  readonly length: number | undefined;
  /** The protocol to switch to. */
  readonly upgrade: string | undefined;
  /** Do not reuse an idle connection. */
  readonly fresh: boolean;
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

/** After `onEnd`, `onUpgrade`, `onFailure` or `Call.abort`, nothing more is called. */
export interface ReplyHandler {
  /** The request is about to be written. This alone may be called before `send` returns. */
  onConnect(): void;
  /** Interim replies are not passed on. */
  onHead(status: number, headers: HeaderList): void;
  /** The handler may keep the chunk. False asks for no more until `Call.resume`. */
  onData(chunk: Buffer): boolean;
  /** `chunk` is the last of the body, if it arrived together with the end. */
  onEnd(chunk: Buffer | undefined, trailers: HeaderList | undefined): void;
  onUpgrade(headers: HeaderList, socket: Duplex): void;
  onFailure(failure: Failure): void;
}

export interface Call {
  resume(): void;
  abort(): void;
}

/** It has no timeouts and no retries: those are the proxy's. */
export interface Transport {
  send(endpoint: Endpoint, request: OutgoingRequest, handler: ReplyHandler): Call;
  close(): void;
}
