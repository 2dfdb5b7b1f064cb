import { type ClientHttp2Stream, constants, type IncomingHttpStatusHeader, type OutgoingHttpHeaders } from 'node:http2';
import { addAbortSignal } from 'node:stream';
import { messageOf } from '../../base/json.ts';
import { LONGEST_TIMER } from '../../base/timers.ts';
import { GRPC_STATUS, isGrpcType, parseGrpcTimeout } from '../../sdk/grpc.ts';
import { HeaderList } from '../../sdk/headers.ts';
import { readableOf } from '../io/body.ts';
import { grpcStatusFields } from '../io/grpc.ts';
import type { Endpoint, Failure, OutgoingRequest, ReplyHandler, UpstreamRequest } from '../io/transport.ts';
import type { Session } from './client-session.ts';
import { toHttp2Headers } from './headers.ts';

const { NGHTTP2_CANCEL, NGHTTP2_FLAG_END_STREAM, NGHTTP2_NO_ERROR, NGHTTP2_PROTOCOL_ERROR, NGHTTP2_REFUSED_STREAM } =
  constants;

function headersOf({ scheme, tls }: Endpoint, request: OutgoingRequest, isGrpc: boolean): OutgoingHttpHeaders {
  const fields = toHttp2Headers(request.headers);
  fields[':method'] = request.method;
  fields[':scheme'] = tls ? 'https' : 'http';
  fields[':authority'] = request.host;
  fields[':path'] = request.target;
  // A gRPC server would take it for metadata, and some pass that on to their own calls.
  if (request.length !== undefined && !isGrpc) fields['content-length'] = request.length;
  if (scheme !== 'h2c') fields.te = 'trailers';
  return fields;
}

const ABORTED = AbortSignal.abort();

/** Sends CANCEL. `stream.close` would first end the body cleanly, and the backend would take a part for the whole. */
function cancel(stream: ClientHttp2Stream): void {
  addAbortSignal(ABORTED, stream);
}

/** One request on one stream. */
export class Http2Call implements UpstreamRequest {
  readonly request: OutgoingRequest;
  readonly startedAt = performance.now();
  /** The session that it waits for or runs on. */
  session: Session | undefined = undefined;
  readonly #isGrpc: boolean;
  readonly #deadline: NodeJS.Timeout | undefined;
  #handler: ReplyHandler | undefined;
  #stream: ClientHttp2Stream | undefined = undefined;
  #isReused = false;
  #hasHead = false;
  #needsTrailers = false;

  constructor(request: OutgoingRequest, handler: ReplyHandler) {
    this.request = request;
    this.#handler = handler;
    this.#isGrpc = isGrpcType(request.headers.get('content-type'));
    const timeout = this.#isGrpc ? parseGrpcTimeout(request.headers.get('grpc-timeout')) : undefined;
    const expire = (): void => this.#endWithStatus(GRPC_STATUS.DEADLINE_EXCEEDED, 'the deadline has passed');
    this.#deadline = timeout === undefined || timeout > LONGEST_TIMER ? undefined : setTimeout(expire, timeout);
  }

  get streamId(): number {
    return this.#stream?.id ?? Number.POSITIVE_INFINITY;
  }

  start(session: Session, isReused: boolean): void {
    const { body } = this.request;
    const options = { endStream: body === undefined };
    this.#isReused = isReused;
    let stream: ClientHttp2Stream;
    try {
      stream = session.client.request(headersOf(session.endpoint, this.request, this.#isGrpc), options);
    } catch (error) {
      // Node refuses fields that HTTP/2 forbids. The handler must not hear of it before `send` returns.
      queueMicrotask(() => this.fail('protocol', messageOf(error)));
      return;
    }
    this.#stream = stream;
    this.#handler?.onConnect();
    stream.on('response', (pseudo: IncomingHttpStatusHeader, flags: number, raw: string[] = []) =>
      this.#onHead(pseudo[':status'] ?? 0, HeaderList.fromRaw(raw), (flags & NGHTTP2_FLAG_END_STREAM) !== 0),
    );
    stream.on('trailers', (_fields: unknown, _flags: number, raw: string[] = []) => this.#end(HeaderList.fromRaw(raw)));
    stream.on('end', () => this.#onClosed('the backend reset the stream'));
    stream.on('error', (error) => this.#onClosed(error.message));
    stream.on('close', () => this.#onClosed('the backend reset the stream'));
    if (Buffer.isBuffer(body)) stream.end(body);
    else if (body) readableOf(body).pipe(stream);
  }

  resume(): void {
    if (this.#handler && this.#hasHead) this.#stream?.resume();
  }

  abort(): void {
    if (this.#handler && this.#stream) this.session?.onAbandoned(this);
    this.#detach();
  }

  /** The connection is lost. A reply that arrived whole, and only waits for a slow client, is not. */
  onSessionLost(cause: string): void {
    const stream = this.#stream;
    if (stream?.closed && !stream.destroyed) this.#onClosed(cause);
    else this.fail(stream ? 'reset' : 'connect', cause);
  }

  /** The backend has said that it did nothing with the request. */
  refuse(cause: string): void {
    this.#detach()?.onFailure({ kind: this.#hasHead ? 'reset' : 'connect', reused: true, cause });
  }

  fail(kind: Failure['kind'], cause: string): void {
    this.#detach()?.onFailure({ kind, reused: this.#isReused && !this.#hasHead, cause });
  }

  #onHead(status: number, headers: HeaderList, isWhole: boolean): void {
    this.#hasHead = true;
    this.#needsTrailers = !isWhole && isGrpcType(headers.get('content-type'));
    this.session?.onHeard();
    this.#handler?.onHead(status, headers);
    if (isWhole) this.#end(undefined);
    // Only now, so that no data overtakes the head.
    else this.#stream?.on('data', (chunk: Buffer) => this.#onData(chunk));
  }

  #onData(chunk: Buffer): void {
    this.session?.onHeard();
    if (this.#handler?.onData(chunk) === false) this.#stream?.pause();
  }

  /** Node ends a stream that was reset as it ends a whole one, so the code must tell them apart. */
  #onClosed(cause: string): void {
    const stream = this.#stream;
    if (this.#handler === undefined || stream === undefined) return;
    const code = stream.rstCode ?? NGHTTP2_NO_ERROR;
    const isClean = code === NGHTTP2_NO_ERROR && this.session?.client.destroyed === false;
    if (isClean && this.#hasHead && !this.#needsTrailers) this.#end(undefined);
    else if (code === NGHTTP2_REFUSED_STREAM) this.refuse('the backend refused the stream');
    else if (code === NGHTTP2_CANCEL && this.#isGrpc)
      this.#endWithStatus(GRPC_STATUS.CANCELLED, 'the backend cancelled the call');
    else this.fail(code === NGHTTP2_PROTOCOL_ERROR ? 'protocol' : 'reset', cause);
  }

  #end(trailers: HeaderList | undefined): void {
    // All has arrived, so what a slow client has left unread is at most one window.
    const stream = this.#stream?.removeAllListeners('data').pause();
    const rest: unknown = stream?.readableLength ? stream.read() : undefined;
    this.#detach(true)?.onEnd(Buffer.isBuffer(rest) ? rest : undefined, trailers);
  }

  #endWithStatus(code: number, message: string): void {
    const fields = grpcStatusFields(code, message);
    if (!this.#hasHead) {
      fields.set('Content-Type', 'application/grpc');
      this.#handler?.onHead(200, fields);
    }
    this.#detach()?.onEnd(undefined, this.#hasHead ? fields : undefined);
  }

  #detach(isWhole = false): ReplyHandler | undefined {
    const handler = this.#handler;
    const stream = this.#stream;
    if (handler === undefined) return undefined;
    this.#handler = undefined;
    clearTimeout(this.#deadline);
    if (stream && !stream.destroyed) {
      const { body } = this.request;
      if (!Buffer.isBuffer(body)) body?.discard();
      if (isWhole && stream.writableFinished) stream.resume();
      else setImmediate(cancel, stream);
    }
    this.session?.remove(this, stream);
    return handler;
  }
}
