import { Buffer } from 'node:buffer';
import { performance } from 'node:perf_hooks';
import { GRPC_STATUS, isGrpcType, parseGrpcTimeout } from '../../sdk/grpc.ts';
import type { HeaderList } from '../../sdk/headers.ts';
import { Deadlines, type Expiring } from '../deadlines.ts';
import type { BodySink } from '../io/body.ts';
import { grpcStatusFields } from '../io/grpc.ts';
import type { Endpoint, Failure, OutgoingRequest, ReplyHandler, UpstreamRequest } from '../io/transport.ts';
import type { ClientConnection } from './client-connection.ts';
import { ERROR } from './errors.ts';
import { type Field, ROLE } from './hpack/field.ts';
import { readReplyHead } from './messages.ts';
import { Http2Stream } from './stream.ts';

export const MOST_INTERIM_REPLIES = 16;

const isForbidden = ({ role }: Field): boolean => role === ROLE.forbidden;
const grpcDeadlines = new Deadlines();

/** One request to a backend, and its reply. */
export class ClientStream extends Http2Stream implements UpstreamRequest, BodySink, Expiring {
  readonly request: OutgoingRequest;
  readonly createdAt: number = performance.now();
  deadline = 0;
  slot = -1;
  /** The connection that it waits for or runs on. */
  owner: ClientConnection | undefined = undefined;
  readonly #isGrpc: boolean;
  #handler: ReplyHandler | undefined;
  #isReused = false;
  #hasHead = false;
  #needsTrailers = false;
  #interimReplies = 0;

  constructor(request: OutgoingRequest, handler: ReplyHandler) {
    super();
    this.request = request;
    this.#handler = handler;
    this.#isGrpc = isGrpcType(request.headers.get('content-type'));
    const timeout = this.#isGrpc ? request.headers.get('grpc-timeout') : undefined;
    const time = timeout === undefined ? undefined : parseGrpcTimeout(timeout);
    if (time === undefined) return;
    this.deadline = this.createdAt + time;
    grpcDeadlines.watch(this);
  }

  /** False if the handler gave up on hearing of it. */
  announce(): boolean {
    this.#handler?.onConnect();
    return this.#handler !== undefined;
  }

  sendRequest({ scheme, tls }: Endpoint, isReused: boolean): void {
    const { method, host, target, headers, body, length } = this.request;
    const leading = [':method', method, ':scheme', tls ? 'https' : 'http', ':authority', host, ':path', target];
    // A gRPC server would take it for metadata, and some pass that on to their own calls.
    if (length !== undefined && !this.#isGrpc) leading.push('content-length', String(length));
    if ((scheme === 'grpc' || scheme === 'grpcs') && !headers.has('te')) leading.push('te', 'trailers');
    this.#isReused = isReused;
    this.sendHeaders(leading, headers, body === undefined, this.#isGrpc);
    if (Buffer.isBuffer(body)) this.sendEnd(body, undefined);
    else body?.start(this);
  }

  abort(): void {
    if (this.connection !== undefined) this.owner?.onAbandoned(this);
    this.#detach();
  }

  expire(): void {
    this.#endWithStatus(GRPC_STATUS.DEADLINE_EXCEEDED, 'the deadline has passed');
  }

  onBodyData(chunk: Buffer): boolean {
    return this.send(chunk);
  }

  onBodyEnd(chunk: Buffer | undefined, trailers: HeaderList | undefined): void {
    this.sendEnd(chunk, trailers);
  }

  onBodyError(error: Error): void {
    // This may be inside `Transport.send`, where the handler must hear nothing.
    queueMicrotask(() => this.fail('reset', error.message));
  }

  override onHeaders(given: readonly Field[] | undefined, isEnd: boolean): void {
    const fields = given?.some(isForbidden) ? given.map((field) => field.trimmed()) : given;
    if (this.#hasHead) {
      super.onHeaders(fields, isEnd);
      return;
    }
    const head = fields && readReplyHead(fields);
    if (head === undefined) {
      this.#refuseReply(fields ? "the reply's head is malformed" : "the reply's head is too large");
      return;
    }
    const { status, headers, length } = head;
    if (status < 200) {
      this.#onInterim(status, headers, isEnd);
      return;
    }
    const hasBody = this.request.method !== 'HEAD' && status !== 204 && status !== 304;
    if (isEnd && hasBody && length) {
      this.#refuseReply('the body does not have its declared length');
      return;
    }
    this.#hasHead = true;
    this.declaredLength = hasBody ? length : 0;
    this.#needsTrailers = !isEnd && isGrpcType(headers.get('content-type'));
    this.#handler?.onHead(status, headers);
    this.startReading();
    if (isEnd && this.connection !== undefined) this.onData(undefined, 0, true);
  }

  override onData(chunk: Buffer | undefined, flowBytes: number, isEnd: boolean): void {
    if (this.#hasHead) super.onData(chunk, flowBytes, isEnd);
    else this.#refuseReply("DATA comes before the reply's head");
  }

  onReset(code: number, cause: string): void {
    if (code === ERROR.refusedStream) this.onUnprocessed('the backend refused the stream');
    else if (code === ERROR.cancel && this.#isGrpc)
      this.#endWithStatus(GRPC_STATUS.CANCELLED, 'the backend cancelled the call');
    else this.fail(code === ERROR.protocol ? 'protocol' : 'reset', cause);
  }

  onConnectionLost(cause: string): void {
    this.fail(this.id === 0 ? 'connect' : 'reset', cause);
  }

  /** The backend has said that it did nothing with the request, so any request may be sent again. */
  onUnprocessed(cause: string): void {
    this.#detach()?.onFailure({ kind: this.#hasHead ? 'reset' : 'connect', reused: !this.#hasHead, cause });
  }

  fail(kind: Failure['kind'], cause: string): void {
    this.#detach()?.onFailure({ kind, reused: this.#isReused && !this.#hasHead, cause });
  }

  protected deliver(chunk: Buffer): boolean {
    return this.#handler?.onData(chunk) ?? true;
  }

  protected deliverEnd(chunk: Buffer | undefined, trailers: HeaderList | undefined): void {
    if (this.#needsTrailers && trailers === undefined) this.fail('protocol', 'a gRPC reply has no status');
    else this.#detach()?.onEnd(chunk, trailers);
  }

  protected onDrain(): void {
    const { body } = this.request;
    if (!Buffer.isBuffer(body)) body?.resume();
  }

  #onInterim(status: number, headers: HeaderList, isEnd: boolean): void {
    if (isEnd || status === 101) this.#refuseReply(`a reply cannot be only ${status}`);
    else if (++this.#interimReplies > MOST_INTERIM_REPLIES) this.#refuseReply('there are too many interim replies');
    else if (status !== 100) this.#handler?.onInterim(status, headers);
  }

  #refuseReply(cause: string): void {
    this.connection?.refuse(this.id, ERROR.protocol, cause);
  }

  #endWithStatus(code: number, message: string): void {
    const fields = grpcStatusFields(code, message);
    if (!this.#hasHead) {
      fields.set('Content-Type', 'application/grpc');
      this.#handler?.onHead(200, fields);
    }
    // What a slow client has not taken yet comes first, or the status would follow half a message.
    const rest = this.takeBody();
    this.#detach()?.onEnd(rest?.length ? rest : undefined, this.#hasHead ? fields : undefined);
  }

  #detach(): ReplyHandler | undefined {
    const handler = this.#handler;
    if (handler === undefined) return undefined;
    this.#handler = undefined;
    grpcDeadlines.forget(this);
    if (this.id === 0) {
      this.owner?.withdraw(this);
      return handler;
    }
    this.connection?.reset(this.id, ERROR.cancel);
    this.discard();
    const { body } = this.request;
    if (!Buffer.isBuffer(body)) body?.discard();
    return handler;
  }
}
