import { createServer, IncomingMessage, type Server, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { TLSSocket } from 'node:tls';
import type { Connection } from '../../sdk/context.ts';
import { HeaderList } from '../../sdk/headers.ts';
import { sourceOf } from '../io/body.ts';
import type { Downstream, DownstreamEvents, RequestAcceptor } from '../io/downstream.ts';
import type { Protocol } from '../io/protocol.ts';
import { LINGER_TIME, type Limits } from '../limits.ts';
import { headerLines, refusal, statusLine } from './head.ts';

const ERROR_STATUSES: Record<string, number> = { HPE_HEADER_OVERFLOW: 431, ERR_HTTP_REQUEST_TIMEOUT: 408 };
/** Requests that a client may send ahead of their turn. */
const MOST_PIPELINED = 1024;

const asksUpgrade = Symbol('asks for an upgrade');

/** Node stops parsing at any upgrade. One with a body, or to h2c, must be served as an ordinary request instead. */
class Message extends IncomingMessage {
  declare [asksUpgrade]: boolean | undefined;

  get upgrade(): boolean {
    if (!this[asksUpgrade]) return false;
    const { upgrade = '', 'content-length': length = '0', 'transfer-encoding': coding } = this.headers;
    return this.method === 'CONNECT' || (length === '0' && coding === undefined && !/h2c/i.test(upgrade));
  }

  set upgrade(asks: boolean) {
    this[asksUpgrade] = asks;
  }
}

interface Client {
  readonly connection: Connection;
  /** The request being served, then those that wait for it. */
  readonly turns: (() => void)[];
  current: DownstreamEvents | undefined;
  /** The request whose head was read last. */
  latest: { request: Message; response: ServerResponse } | undefined;
}

class NodeDownstream implements Downstream {
  readonly #request: IncomingMessage;
  readonly #response: ServerResponse;
  readonly #isDraining: () => boolean;
  readonly #clientSilence: number;
  #isAwaitingInvitation: boolean;

  constructor(
    request: IncomingMessage,
    response: ServerResponse,
    expectsContinue: boolean,
    isDraining: () => boolean,
    clientSilence: number,
  ) {
    this.#request = request;
    this.#response = response;
    this.#isAwaitingInvitation = expectsContinue;
    this.#isDraining = isDraining;
    this.#clientSilence = clientSilence;
  }

  inviteBody(): void {
    if (this.#isAwaitingInvitation && !this.#response.headersSent) this.#response.writeContinue();
    this.#isAwaitingInvitation = false;
  }

  writeInterim(status: number, headers: HeaderList): void {
    const { socket, httpVersion } = this.#request;
    if (httpVersion === '1.1') socket.write(`${statusLine(status)}${headerLines(headers)}\r\n`, 'latin1');
  }

  onConnectionClose(listener: () => void): void {
    this.#request.socket.once('close', listener);
  }

  writeHead(status: number, { wire }: HeaderList, length: number | undefined): void {
    const response = this.#response;
    if (this.#isDraining()) response.shouldKeepAlive = false;
    if (this.#request.httpVersion === '1.0') response.useChunkedEncodingByDefault = false;
    const raw: string[] = [];
    // Node re-encodes a Content-Disposition that follows Content-Length, which would change its bytes.
    const lengthAt = wire.findIndex((key, at) => at % 3 === 0 && key === 'content-length');
    for (let at = 0; at < wire.length; at += 3) if (at !== lengthAt) raw.push(wire[at + 1] ?? '', wire[at + 2] ?? '');
    if (lengthAt >= 0) raw.push('Content-Length', wire[lengthAt + 2] ?? '');
    response.writeHead(status, raw);
    // `flushHeaders` would write the head as UTF-8.
    if (length === undefined) response.write('', 'latin1');
  }

  write(chunk: Buffer): boolean {
    return this.#response.write(chunk);
  }

  end(chunk: Buffer | undefined, trailers: HeaderList | undefined): void {
    if (trailers)
      this.#response.addTrailers(
        trailers.wire.flatMap((_, at, wire): [string, string][] =>
          at % 3 === 0 ? [[wire[at + 1] ?? '', wire[at + 2] ?? '']] : [],
        ),
      );
    this.#response.end(chunk);
    const request = this.#request;
    const { socket } = request;
    // Node times a connection only once the reply has gone, which a client that does not read can put off for ever.
    if (socket.writableLength > 0) socket.setTimeout(this.#clientSilence);
    if (request.complete) return;
    // Node calls this after a connection's last reply. With input unread, closing resets it and may lose the reply.
    socket.destroySoon = (): void => {
      socket.end(() => (request.complete ? socket.destroy() : setTimeout(() => socket.destroy(), LINGER_TIME).unref()));
    };
    const linger = setTimeout(() => request.complete || socket.destroy(), LINGER_TIME).unref();
    request.once('end', () => clearTimeout(linger));
  }

  abort(): void {
    const { socket, httpVersion } = this.#request;
    // In HTTP/1.0 a clean close may be what ends the body. TLS shows the cut by leaving out its closing alert.
    if (httpVersion === '1.0' && !(socket instanceof TLSSocket) && socket.writable) socket.resetAndDestroy();
    else socket.destroy();
  }

  retire(): void {
    this.#response.shouldKeepAlive = false;
  }

  upgrade(headers: HeaderList): Duplex {
    const { socket } = this.#request;
    this.#response.detachSocket(socket);
    socket.write(`${statusLine(101)}${headerLines(headers)}\r\n`, 'latin1');
    return socket;
  }
}

function refuse(socket: Duplex, status: number): void {
  // Closing with unread input would reset the connection before the client has read the answer.
  socket.on('error', () => {}).end(refusal(status));
  socket.resume();
  setTimeout(() => socket.destroy(), LINGER_TIME).unref();
}

/** HTTP/1.0 and HTTP/1.1 on `node:http`. */
export class Http1Protocol implements Protocol {
  readonly #server: Server<typeof Message>;
  readonly #accept: RequestAcceptor;
  readonly #clientSilence: number;
  readonly #clients = new WeakMap<Duplex, Client>();
  #isDraining = false;
  #closesIdle = false;

  constructor(accept: RequestAcceptor, limits: Limits) {
    this.#accept = accept;
    this.#clientSilence = limits.clientSilence;
    const server = createServer({
      IncomingMessage: Message,
      maxHeaderSize: limits.headerBytes,
      // The request's own timeouts measure silence. This one would cut a long upload.
      requestTimeout: 0,
      keepAliveTimeout: limits.keepAliveTime,
      connectionsCheckingInterval: Math.min(limits.headerTime / 4, 5000),
      requireHostHeader: false,
    });
    server.headersTimeout = limits.headerTime;
    // Node would silently drop the fields past a count. Their size is bounded already.
    server.maxHeadersCount = 0;
    server.on('request', (request, response) => this.#enqueue(request, response, false));
    server.on('checkContinue', (request, response) => this.#enqueue(request, response, true));
    server.on('upgrade', (request, _socket, head) => this.#onUpgrade(request, head));
    server.on('connect', (_request, socket) => refuse(socket, 405));
    server.on('clientError', (error, socket) => this.#onClientError(error, socket));
    // The server never listens by itself, and starts to check header times only on this event.
    server.emit('listening');
    this.#server = server;
  }

  serve(socket: Socket, connection: Connection): void {
    const client: Client = { connection, turns: [], current: undefined, latest: undefined };
    this.#clients.set(socket, client);
    socket.once('close', () => client.current?.onClientGone());
    this.#server.emit('connection', socket);
    socket.resume();
  }

  drain(): void {
    this.#isDraining = true;
  }

  closeIdle(): void {
    this.#closesIdle = true;
    this.#server.close();
  }

  /** Node parses pipelined requests at once. They are served in turn, since a later one may depend on an earlier. */
  #enqueue(request: Message, response: ServerResponse, expectsContinue: boolean): void {
    const { socket } = request;
    const client = this.#clients.get(socket);
    if (client === undefined || client.turns.length >= MOST_PIPELINED || !socket.writable) {
      socket.destroy();
      return;
    }
    client.latest = { request, response };
    const start = (): void => this.#start(client, request, response, expectsContinue);
    response.once('finish', () => {
      client.turns.shift();
      client.current = undefined;
      if (client.turns.length === 0) client.latest = undefined;
      if (socket.writable) client.turns[0]?.();
      if (this.#closesIdle && client.turns.length === 0) socket.destroySoon();
    });
    if (client.turns.push(start) === 1) start();
  }

  #start(client: Client, request: Message, response: ServerResponse, expectsContinue: boolean): void {
    const { 'content-length': declared, 'transfer-encoding': coding } = request.headers;
    const isOld = request.httpVersion === '1.0';
    if (
      (!isOld && request.httpVersion !== '1.1') ||
      (coding !== undefined && (isOld || coding.toLowerCase() !== 'chunked'))
    ) {
      refuse(request.socket, 400);
      return;
    }
    request.socket.setTimeout(0);
    const length = declared === undefined ? undefined : Number(declared);
    const incoming = {
      connection: client.connection,
      method: request.method ?? '',
      target: request.url ?? '',
      httpVersion: isOld ? '1.0' : '1.1',
      headers: HeaderList.fromRaw(request.rawHeaders),
      headBytes: request.rawHeaders.reduce(
        (sum, text) => sum + text.length + 2,
        `${request.method} ${request.url} HTTP/1.1\r\n\r\n`.length,
      ),
      body: length || coding !== undefined ? sourceOf(request) : undefined,
      length,
      upgrade: request.upgrade ? request.headers.upgrade : undefined,
    } as const;
    const events = this.#accept(
      incoming,
      new NodeDownstream(request, response, expectsContinue, () => this.#isDraining, this.#clientSilence),
    );
    client.current = events;
    response.on('drain', () => events.onDrain());
    events.start();
  }

  #onUpgrade(request: Message, head: Buffer): void {
    const { socket } = request;
    socket.on('error', () => {});
    if (head.length > 0) socket.unshift(head);
    // Node has let go of the socket. If the backend declines, its answer still needs framing.
    if (this.#clients.get(socket)?.turns.length !== 0) {
      socket.destroy();
      return;
    }
    const response = new ServerResponse(request);
    response.shouldKeepAlive = false;
    response.assignSocket(socket);
    response.once('finish', () => socket.destroySoon());
    socket.on('drain', () => response.emit('drain')).on('timeout', () => socket.destroy());
    this.#enqueue(request, response, false);
  }

  #onClientError(error: NodeJS.ErrnoException, socket: Duplex): void {
    const client = this.#clients.get(socket);
    const status = ERROR_STATUSES[error.code ?? ''] ?? (error.code?.startsWith('HPE_') ? 400 : undefined);
    // Later input raises the same error again while the refusal lingers, and input after `close` is harmless.
    if (status !== undefined && (socket.writableEnded || error.code === 'HPE_CLOSED_CONNECTION')) return;
    if (status === undefined || client === undefined) {
      socket.destroy();
    } else if (client.latest === undefined) {
      refuse(socket, status);
    } else if (client.latest.request.complete) {
      // The bad message follows good ones, which are answered first.
      if (client.turns.length < MOST_PIPELINED) client.turns.push(() => refuse(socket, status));
    } else if (client.turns.length === 1 && !client.latest.response.headersSent) {
      client.current?.onClientGone();
      refuse(socket, status);
    } else {
      socket.destroy();
    }
  }
}
