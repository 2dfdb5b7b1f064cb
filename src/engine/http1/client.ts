import { Buffer } from 'node:buffer';
import type { Socket } from 'node:net';
import { messageOf } from '../../base/json.ts';
import { dial } from '../io/dial.ts';
import { IdlePool } from '../io/idle-pool.ts';
import type { Endpoint, Failure, OutgoingRequest, ReplyHandler, Transport, UpstreamRequest } from '../io/transport.ts';
import { type Reader, receive, serveReads } from './inbox.ts';
import { Outbox } from './outbox.ts';
import { ReplyParser, type ReplyPiece } from './reply-parser.ts';
import { readBuffer } from './socket-insides.ts';

const CLOSED = 'the backend closed the connection';

const expectsBody = (method: string): boolean => method === 'POST' || method === 'PUT' || method === 'PATCH';

class BackendConnection implements UpstreamRequest, Reader {
  readonly endpoint: Endpoint;
  requests = 0;
  idleUntil = 0;
  readonly #pool: IdlePool<BackendConnection>;
  readonly #parser: ReplyParser;
  readonly #socket: Socket;
  readonly #outbox: Outbox;
  #handler: ReplyHandler | undefined = undefined;
  /** The request that waits for the connection to be made. */
  #unsent: (() => void) | undefined = undefined;
  #isConnected = false;
  #isPaused = false;
  /** Reads that wait in the inbox. */
  #queuedReads = 0;
  #hasEnded = false;

  constructor(endpoint: Endpoint, pool: IdlePool<BackendConnection>, headerBytes: number) {
    this.endpoint = endpoint;
    this.#pool = pool;
    this.#parser = new ReplyParser(headerBytes);
    const onread = { buffer: readBuffer, callback: (size: number): boolean => this.#onRead(size) };
    this.#socket = dial(endpoint, 'http/1.1', () => this.#onConnect(), onread)
      .on('error', (error) => this.#onEnd(error.message))
      .on('end', () => this.#onEnd(undefined))
      .on('close', () => this.#onEnd(CLOSED));
    this.#outbox = new Outbox(this.#socket);
  }

  send(request: OutgoingRequest, body: Buffer | undefined, handler: ReplyHandler): void {
    this.#handler = handler;
    this.requests++;
    this.#parser.expectReplyTo(request.method);
    if (this.#isConnected) this.#write(request, body);
    else this.#unsent = (): void => this.#write(request, body);
  }

  resume(): void {
    if (!this.#isPaused) return;
    this.#isPaused = false;
    this.#socket.resume();
  }

  abort(): void {
    this.#handler = undefined;
    this.close();
  }

  close(): void {
    this.#socket.destroy();
  }

  take(bytes: Buffer, start: number, end: number): void {
    const handler = this.#handler;
    const parser = this.#parser;
    this.#queuedReads--;
    if (handler === undefined) return;
    let piece: ReplyPiece;
    try {
      piece = parser.feed(bytes, start, end);
    } catch (error) {
      this.#fail('protocol', `the backend's reply is malformed: ${messageOf(error)}`);
      return;
    }
    const { headers, data } = piece;
    if (headers !== undefined) handler.onHead(parser.status, headers);
    if (this.#handler !== handler) return;
    if (parser.isDone) {
      this.#finish(handler, data);
    } else if (data !== undefined && !handler.onData(data)) {
      this.#isPaused = true;
      this.#socket.pause();
    }
  }

  #onConnect(): void {
    this.#isConnected = true;
    this.#unsent?.();
    this.#unsent = undefined;
  }

  #write({ method, target, host, headers, length }: OutgoingRequest, body: Buffer | undefined): void {
    this.#handler?.onConnect();
    const declaresLength = body !== undefined || length !== undefined || expectsBody(method);
    const outbox = this.#outbox;
    outbox.writeText(method);
    outbox.writeText(' ');
    outbox.writeText(target);
    outbox.writeText(' HTTP/1.1\r\nHost: ');
    outbox.writeText(host);
    outbox.writeText('\r\n');
    outbox.writeFields(headers);
    outbox.writeText(declaresLength ? `Content-Length: ${body?.length ?? 0}\r\n\r\n` : '\r\n');
    if (body !== undefined) outbox.writeBytes(body);
  }

  #onRead(size: number): boolean {
    // Judged now, since a request may take the connection before the read is served.
    if (this.#handler === undefined) {
      this.#fail('protocol', "the backend's reply is malformed: it answers no request");
    } else {
      this.#queuedReads++;
      receive(this, size);
    }
    return true;
  }

  #finish(handler: ReplyHandler, data: Buffer | undefined): void {
    const { trailers, isReusable, idleTime } = this.#parser;
    this.#handler = undefined;
    this.resume();
    // A backend that answers early may never read the rest of the request.
    const isQuiet = this.#outbox.isEmpty && this.#queuedReads === 0 && !this.#hasEnded;
    if (isReusable && isQuiet) this.#pool.put(this, idleTime);
    else this.close();
    handler.onEnd(data, trailers);
  }

  /** With no `fault`, the backend closed its side in good order. */
  #onEnd(fault: string | undefined): void {
    this.#hasEnded = true;
    if (this.#queuedReads > 0) serveReads();
    if (fault === undefined && this.#handler !== undefined && this.#parser.endsAtClose)
      this.#finish(this.#handler, undefined);
    else this.#fail(this.#isConnected && !this.#outbox.isHolding ? 'reset' : 'connect', fault ?? CLOSED);
  }

  #fail(kind: Failure['kind'], cause: string): void {
    const handler = this.#handler;
    this.#pool.remove(this);
    this.abort();
    handler?.onFailure({ kind, reused: this.requests > 1, cause });
  }
}

/** HTTP/1.1 on raw sockets, for requests that can be written whole. Uploads and upgrades go to `fallback`. */
export class LeanTransport implements Transport {
  readonly #pool = new IdlePool<BackendConnection>();
  readonly #fallback: Transport;
  readonly #headerBytes: number;

  constructor(fallback: Transport, headerBytes: number) {
    this.#fallback = fallback;
    this.#headerBytes = headerBytes;
  }

  send(endpoint: Endpoint, request: OutgoingRequest, handler: ReplyHandler): UpstreamRequest {
    const { body } = request;
    if (
      request.upgrade !== undefined ||
      request.method === 'CONNECT' ||
      (body !== undefined && !Buffer.isBuffer(body))
    ) {
      return this.#fallback.send(endpoint, request, handler);
    }
    const idle = request.fresh ? undefined : this.#pool.take(endpoint);
    const connection = idle ?? new BackendConnection(endpoint, this.#pool, this.#headerBytes);
    connection.send(request, body, handler);
    return connection;
  }

  closeIdle(endpoint: Endpoint): void {
    this.#pool.closeIdle(endpoint);
    this.#fallback.closeIdle(endpoint);
  }

  close(): void {
    this.#pool.close();
    this.#fallback.close();
  }
}
