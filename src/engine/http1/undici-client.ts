import { createRequire } from 'node:module';
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import type { Client, Dispatcher } from 'undici';
import { HeaderList } from '../../sdk/headers.ts';
import { readableOf } from '../io/body.ts';
import { dial } from '../io/dial.ts';
import { IdlePool } from '../io/idle-pool.ts';
import type { Endpoint, OutgoingRequest, ReplyHandler, Transport, UpstreamRequest } from '../io/transport.ts';
import { InterimReplies } from './interim-replies.ts';

// The package's entry also loads fetch, WebSocket and caches, which would cost each thread about 10 MB.
const UndiciClient: typeof Client = createRequire(import.meta.url)('undici/lib/dispatcher/client.js');

const NO_LIMIT = 2 ** 31 - 1;

function toHeaderList(raw: readonly (Buffer | string)[] | null): HeaderList {
  return HeaderList.fromRaw((raw ?? []).map((bytes) => bytes.toString('latin1')));
}

/** An undici client holds one socket. Pooling them here tells the proxy which connections were reused. */
class UndiciConnection {
  readonly endpoint: Endpoint;
  readonly client: Client;
  requests = 0;
  idleUntil = 0;
  interimReplies: InterimReplies | undefined;
  #socket: Socket | undefined;

  constructor(endpoint: Endpoint, headerBytes: number, pool: IdlePool<UndiciConnection>) {
    this.endpoint = endpoint;
    // The origin is only a label, since `dial` makes the connection. With https, undici would reconnect for each Host.
    this.client = new UndiciClient('http://backend', {
      headersTimeout: 0,
      bodyTimeout: 0,
      keepAliveTimeout: NO_LIMIT,
      keepAliveMaxTimeout: NO_LIMIT,
      keepAliveTimeoutThreshold: 1000,
      maxHeaderSize: headerBytes,
      connect: (_options, done): void => {
        // Given the code of a wrong certificate name, undici would keep the request and connect again for ever.
        const onError = (error: Error): void => done(new Error(error.message), null);
        const socket = dial(endpoint, 'http/1.1', () => {
          this.interimReplies = new InterimReplies(socket, headerBytes);
          done(null, socket.off('error', onError));
        });
        this.#socket = socket.once('error', onError);
      },
    });
    this.client.on('disconnect', () => pool.remove(this));
  }

  get isOpen(): boolean {
    return this.#socket?.destroyed === false;
  }

  get socketError(): Error | undefined {
    return this.#socket?.errored ?? undefined;
  }

  close(): void {
    this.client.destroy(() => {});
    this.#socket?.destroy();
  }
}

class UndiciCall implements UpstreamRequest, Dispatcher.DispatchHandler {
  readonly #connection: UndiciConnection;
  readonly #pool: IdlePool<UndiciConnection>;
  #handler: ReplyHandler | undefined;
  #resume: (() => void) | undefined;
  #isConnected = false;
  #isSent = false;
  #isFramed = false;

  constructor(connection: UndiciConnection, pool: IdlePool<UndiciConnection>, handler: ReplyHandler) {
    this.#connection = connection;
    this.#pool = pool;
    this.#handler = handler;
  }

  resume(): void {
    if (this.#handler) this.#resume?.();
  }

  abort(): void {
    if (this.#detach()) this.#connection.close();
  }

  onConnect(): void {
    this.#isConnected = true;
    this.#connection.interimReplies?.expectReply();
    this.#handler?.onConnect();
  }

  onRequestSent(): void {
    this.#isSent = true;
  }

  onHeaders(status: number, raw: Buffer[], resume: () => void): boolean {
    this.#resume = resume;
    const headers = toHeaderList(raw);
    this.#isFramed = headers.has('content-length') || headers.has('transfer-encoding');
    if (status >= 200) this.#handler?.onHead(status, headers);
    return true;
  }

  onData(chunk: Buffer): boolean {
    return this.#handler?.onData(chunk) ?? true;
  }

  onComplete(trailers: string[] | null): void {
    // undici takes a reset for the end of a body that only the connection's end delimits.
    const error = this.#isFramed ? undefined : this.#connection.socketError;
    if (error) {
      this.onError(error);
      return;
    }
    const handler = this.#detach();
    // undici decides only after this call whether the socket may stay open.
    if (handler)
      queueMicrotask(() =>
        this.#isSent && this.#connection.isOpen ? this.#pool.put(this.#connection) : this.#connection.close(),
      );
    handler?.onEnd(undefined, trailers?.length ? toHeaderList(trailers) : undefined);
  }

  onUpgrade(_status: number, raw: Buffer[] | string[] | null, socket: Duplex): void {
    this.#connection.interimReplies?.release();
    this.#detach()?.onUpgrade(toHeaderList(raw), socket);
  }

  onError(error: Error): void {
    const isMalformed = error.name === 'HTTPParserError' || error.name === 'HeadersOverflowError';
    const kind = isMalformed ? 'protocol' : this.#isConnected ? 'reset' : 'connect';
    // undici reports a request that it refuses before `dispatch` returns.
    queueMicrotask(() => {
      const handler = this.#detach();
      if (handler) this.#connection.close();
      handler?.onFailure({ kind, reused: this.#connection.requests > 1, cause: error.message });
    });
  }

  #detach(): ReplyHandler | undefined {
    const handler = this.#handler;
    this.#handler = undefined;
    return handler;
  }
}

/** HTTP/1.1 to backends, on undici's `dispatch`. */
export class UndiciTransport implements Transport {
  readonly #pool = new IdlePool<UndiciConnection>();
  readonly #headerBytes: number;

  constructor(headerBytes: number) {
    this.#headerBytes = headerBytes;
  }

  send(endpoint: Endpoint, request: OutgoingRequest, handler: ReplyHandler): UpstreamRequest {
    const idle = request.fresh ? undefined : this.#pool.take(endpoint);
    const connection = idle ?? new UndiciConnection(endpoint, this.#headerBytes, this.#pool);
    connection.requests++;
    const { method, target: path, body: given, upgrade, length } = request;
    const body = given === undefined || Buffer.isBuffer(given) ? given : readableOf(given);
    const headers = ['host', request.host, ...request.headers.wire.filter((_, at) => at % 3 !== 0)];
    if (length !== undefined) headers.push('content-length', String(length));
    const call = new UndiciCall(connection, this.#pool, handler);
    connection.client.dispatch({ method, path, headers, body, upgrade, idempotent: true }, call);
    return call;
  }

  closeIdle(endpoint: Endpoint): void {
    this.#pool.closeIdle(endpoint);
  }

  close(): void {
    this.#pool.close();
  }
}
