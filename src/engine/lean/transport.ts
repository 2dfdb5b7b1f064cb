import { Buffer } from 'node:buffer';
import type { Socket } from 'node:net';
import { messageOf } from '../../model/json.ts';
import { headerLines } from '../listeners/http1-head.ts';
import { dial } from '../transport/dial.ts';
import { IdlePool } from '../transport/idle-pool.ts';
import type { Call, Endpoint, Failure, OutgoingRequest, ReplyHandler, Transport } from '../transport/transport.ts';
import { Outbox } from './outbox.ts';
import { readBuffer } from './read-buffer.ts';
import { ReplyParser } from './reply-parser.ts';

const expectsBody = (method: string): boolean => method === 'POST' || method === 'PUT' || method === 'PATCH';

class BackendConnection implements Call {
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

  constructor(endpoint: Endpoint, pool: IdlePool<BackendConnection>, headerBytes: number) {
    this.endpoint = endpoint;
    this.#pool = pool;
    this.#parser = new ReplyParser(headerBytes);
    const onread = { buffer: readBuffer, callback: (size: number): boolean => this.#onRead(size) };
    this.#socket = dial(endpoint, 'http/1.1', () => this.#onConnect(), onread)
      .on('error', (error) => this.#break(error.message))
      .on('end', () => this.#onEnd())
      .on('close', () => this.#break('the backend closed the connection'));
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

  #onConnect(): void {
    this.#isConnected = true;
    this.#unsent?.();
    this.#unsent = undefined;
  }

  #write({ method, target, host, headers, length }: OutgoingRequest, body: Buffer | undefined): void {
    this.#handler?.onConnect();
    const declaresLength = body !== undefined || length !== undefined || expectsBody(method);
    const framing = declaresLength ? `Content-Length: ${body?.length ?? 0}\r\n` : '';
    this.#outbox.write(
      `${method} ${target} HTTP/1.1\r\nHost: ${host}\r\n${headerLines(headers)}${framing}\r\n`,
      body,
      '',
    );
  }

  /** False stops the reading. */
  #onRead(size: number): boolean {
    const handler = this.#handler;
    const parser = this.#parser;
    try {
      if (handler === undefined) throw new Error('it answers no request');
      parser.feed(readBuffer, size);
    } catch (error) {
      this.#fail('protocol', `the backend's reply is malformed: ${messageOf(error)}`);
      return true;
    }
    const { headers, data, isDone } = parser;
    if (headers !== undefined) handler.onHead(parser.status, headers);
    if (this.#handler !== handler) return true;
    if (isDone) this.#finish(handler, data);
    else if (data !== undefined && !handler.onData(data)) this.#isPaused = true;
    return !this.#isPaused;
  }

  #finish(handler: ReplyHandler, data: Buffer | undefined): void {
    const { trailers, isReusable, idleTime } = this.#parser;
    this.#handler = undefined;
    this.resume();
    // A backend that answers early may never read the rest of the request.
    if (isReusable && !this.#outbox.isHolding && this.#socket.writableLength === 0) this.#pool.put(this, idleTime);
    else this.close();
    handler.onEnd(data, trailers);
  }

  #onEnd(): void {
    if (this.#handler !== undefined && this.#parser.endsAtClose) this.#finish(this.#handler, undefined);
    else this.#break('the backend closed the connection');
  }

  #break(cause: string): void {
    this.#fail(this.#isConnected && !this.#outbox.isHolding ? 'reset' : 'connect', cause);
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

  send(endpoint: Endpoint, request: OutgoingRequest, handler: ReplyHandler): Call {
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

  close(): void {
    this.#pool.close();
    this.#fallback.close();
  }
}
