import {
  constants,
  createServer,
  type Http2Server,
  type IncomingHttpHeaders,
  type OutgoingHttpHeaders,
  type ServerHttp2Session,
  type ServerHttp2Stream,
} from 'node:http2';
import type { Socket } from 'node:net';
import type { Connection } from '../../sdk/context.ts';
import { HeaderList } from '../../sdk/headers.ts';
import { sourceOf } from '../io/body.ts';
import { SHORT_BODY_BYTES } from '../io/body-wait.ts';
import type { Downstream, IncomingRequest, RequestAcceptor } from '../io/downstream.ts';
import type { Protocol } from '../io/protocol.ts';
import { LINGER_TIME, type Limits } from '../limits.ts';
import { toHttp2Headers } from './headers.ts';
import { http2ServerOptions, SessionLimits } from './limits.ts';
import { gatherShortBody } from './request-body.ts';

class Http2Downstream implements Downstream {
  readonly #stream: ServerHttp2Stream;
  readonly #clientSilence: number;
  #isAwaitingInvitation: boolean;
  /** Held until the end of this turn, so that a reply with no body is one frame, as gRPC needs. */
  #head: OutgoingHttpHeaders | undefined;
  #mayHaveTrailers = false;
  #trailers: HeaderList | undefined;

  constructor(stream: ServerHttp2Stream, expectsContinue: boolean, clientSilence: number) {
    this.#clientSilence = clientSilence;
    this.#stream = stream;
    this.#isAwaitingInvitation = expectsContinue;
  }

  inviteBody(): void {
    if (this.#isAwaitingInvitation && this.#isOpen && !this.#stream.headersSent)
      this.#stream.additionalHeaders({ ':status': 100 });
    this.#isAwaitingInvitation = false;
  }

  writeInterim(status: number, headers: HeaderList): void {
    if (this.#isOpen)
      this.#guard(() => this.#stream.additionalHeaders({ ...toHttp2Headers(headers), ':status': status }));
  }

  onConnectionClose(listener: () => void): void {
    this.#stream.session?.once('close', listener);
  }

  writeHead(status: number, headers: HeaderList, length: number | undefined): void {
    this.#head = toHttp2Headers(headers);
    // HTTP/2 in Node has no status above 599.
    this.#head[':status'] = status > 599 ? 502 : status;
    this.#mayHaveTrailers =
      length === undefined || headers.get('content-type')?.startsWith('application/grpc') === true;
    if (length === undefined) setImmediate(() => this.#respond(false));
  }

  write(chunk: Buffer): boolean {
    this.#respond(false);
    return !this.#isOpen || this.#stream.write(chunk);
  }

  end(chunk: Buffer | undefined, trailers: HeaderList | undefined): void {
    this.#trailers = trailers;
    this.#respond(chunk === undefined && trailers === undefined);
    if (!this.#isOpen) return;
    const stream = this.#stream;
    if (!stream.writableEnded) stream.end(chunk);
    // The request is over, so nothing else times a client that does not take the rest.
    stream.setTimeout(this.#clientSilence, () => this.abort());
    // A client that is still sending is told to stop once the reply has gone.
    if (!stream.endAfterHeaders && !stream.readableEnded) {
      const linger = setTimeout(() => stream.close(), LINGER_TIME).unref();
      stream.once('close', () => clearTimeout(linger));
    }
  }

  abort(): void {
    this.#head = undefined;
    // `close` would first end the body cleanly, and the client would take a part for the whole.
    this.#stream.destroy(new Error('the reply was cut short'));
  }

  retire(): void {
    // In the next turn, so that GOAWAY follows the reply.
    const { session } = this.#stream;
    setImmediate(() => session?.close());
  }

  upgrade(): undefined {
    return undefined;
  }

  get #isOpen(): boolean {
    return !this.#stream.destroyed && !this.#stream.closed;
  }

  #respond(endStream: boolean): void {
    const head = this.#head;
    this.#head = undefined;
    if (head === undefined || !this.#isOpen) return;
    const stream = this.#stream;
    const waitForTrailers = !endStream && this.#mayHaveTrailers;
    if (waitForTrailers)
      stream.once('wantTrailers', () =>
        this.#guard(() => stream.sendTrailers(this.#trailers ? toHttp2Headers(this.#trailers) : {})),
      );
    this.#guard(() => stream.respond(head, { endStream, waitForTrailers }));
  }

  /** Node throws on fields that HTTP/2 forbids. */
  #guard(send: () => void): void {
    try {
      send();
    } catch {
      this.abort();
    }
  }
}

function requestHeaders(pseudo: IncomingHttpHeaders, raw: readonly string[]): HeaderList {
  const headers = HeaderList.fromRaw(raw);
  const authority = pseudo[':authority'];
  // A Host that differs stays as a second one, and the request is refused.
  if (authority !== undefined && authority !== pseudo.host) headers.wire.unshift('host', 'host', authority);
  // HTTP/2 may split the cookies, and an HTTP/1.1 backend expects one field.
  if (pseudo.cookie !== undefined) {
    headers.delete('cookie');
    headers.wire.push('cookie', 'cookie', pseudo.cookie);
  }
  return headers;
}

/** HTTP/2 on `node:http2`, over TLS or with prior knowledge. */
export class Http2Protocol implements Protocol {
  readonly #server: Http2Server;
  readonly #accept: RequestAcceptor;
  readonly #limits: Limits;
  readonly #sessions = new Set<ServerHttp2Session>();

  constructor(accept: RequestAcceptor, limits: Limits) {
    this.#accept = accept;
    this.#limits = limits;
    this.#server = createServer(http2ServerOptions(limits));
  }

  serve(socket: Socket, connection: Connection): void {
    this.#server.once('session', (session) => this.#adopt(session, socket, connection));
    this.#server.emit('connection', socket);
  }

  drain(): void {
    for (const session of this.#sessions) session.close();
  }

  /** For the sessions that began after `drain`. */
  closeIdle(): void {
    this.drain();
  }

  #adopt(session: ServerHttp2Session, socket: Socket, connection: Connection): void {
    const limits = new SessionLimits(session, socket, this.#limits);
    this.#sessions.add(session);
    session.once('close', () => this.#sessions.delete(session));
    session.on(
      'stream',
      (stream: ServerHttp2Stream, pseudo: IncomingHttpHeaders, flags: number, raw: string[] = []) => {
        limits.admit(stream, () => this.#onStream(connection, stream, pseudo, flags, raw));
      },
    );
  }

  #onStream(
    connection: Connection,
    stream: ServerHttp2Stream,
    pseudo: IncomingHttpHeaders,
    flags: number,
    raw: string[],
  ): void {
    const declared = pseudo['content-length'] === undefined ? undefined : Number(pseudo['content-length']);
    const expectsContinue = pseudo.expect?.toLowerCase() === '100-continue';
    const serve = (body: IncomingRequest['body'], length: number | undefined): void => {
      const incoming = {
        connection,
        method: pseudo[':method'] ?? '',
        target: pseudo[':path'] ?? '',
        httpVersion: '2.0',
        headers: requestHeaders(pseudo, raw),
        headBytes: raw.reduce((sum, text) => sum + text.length, 0),
        body,
        length,
        upgrade: undefined,
      } as const;
      this.#start(incoming, stream, expectsContinue);
    };
    if (flags & constants.NGHTTP2_FLAG_END_STREAM) serve(undefined, declared);
    else if (expectsContinue || (declared ?? 0) > SHORT_BODY_BYTES) serve(sourceOf(stream), declared);
    else gatherShortBody(stream, declared, (whole) => serve(whole ?? sourceOf(stream), whole?.length ?? declared));
  }

  #start(incoming: IncomingRequest, stream: ServerHttp2Stream, expectsContinue: boolean): void {
    const events = this.#accept(incoming, new Http2Downstream(stream, expectsContinue, this.#limits.clientSilence));
    const onGone = (): void => events.onClientGone();
    stream
      .on('drain', () => events.onDrain())
      .on('error', onGone)
      .on('aborted', onGone)
      .on('close', onGone);
    events.start();
  }
}
