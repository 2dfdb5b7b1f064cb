import { Buffer } from 'node:buffer';
import type { Socket } from 'node:net';
import { performance } from 'node:perf_hooks';
import type { Connection } from '../../sdk/context.ts';
import type { RequestAcceptor } from '../io/downstream.ts';
import { Http2Connection, type Http2Services } from './connection.ts';
import { ConnectionError, ERROR, FloodError, protocolError } from './errors.ts';
import { LAST_STREAM_ID, SETTING } from './frames.ts';
import type { Field } from './hpack/field.ts';
import { readRequestHead } from './messages.ts';
import { ServerStream } from './server-stream.ts';

export const MOST_STREAMS = 128;
/** Cancelling an older request costs no allowance: the limit on streams already bounds how often that can happen. */
export const QUICK_RESET_TIME = 100;
/** Frames may still be on their way for a stream that we have reset, so this many are remembered. */
const REMEMBERED_RESETS = 1024;
/** How long the first GOAWAY waits for requests that were on their way, if the client does not answer a PING. */
const RETIRING_TIME = 2000;
const RETIRING_PING = Buffer.from('retiring');
const BUSY_CHECK_INTERVAL = 500;
const NEVER = Number.POSITIVE_INFINITY;

/** One client's connection. */
export class ServerConnection extends Http2Connection<ServerStream> {
  readonly client: Connection;
  readonly accept: RequestAcceptor;
  /** Requests start once all input at hand is read: by then a short body is whole, and a cancelled request is gone. */
  #arrived: ServerStream[] = [];
  #resetIds: Set<number> | undefined = undefined;
  /** As the final GOAWAY gave it. */
  #lastAcceptedId = NEVER;
  #stopAcceptingAt = NEVER;
  #idleSince: number = performance.now();
  #headSince: number = performance.now();

  constructor(socket: Socket, client: Connection, accept: RequestAcceptor, services: Http2Services) {
    super(socket, services, 'client', client.remoteAddress);
    this.client = client;
    this.accept = accept;
  }

  protected get lastAcceptedId(): number {
    return Math.min(this.#lastAcceptedId, this.lastStreamId);
  }

  start(): void {
    this.begin([
      [SETTING.maxConcurrentStreams, MOST_STREAMS],
      [SETTING.enableConnectProtocol, 1],
    ]);
  }

  /** Asks for no more requests, and still takes those that are on their way (RFC 9113, section 6.8). */
  retire(): void {
    if (!this.link.isOpen || this.#stopAcceptingAt !== NEVER || this.#lastAcceptedId !== NEVER) return;
    this.#stopAcceptingAt = performance.now() + RETIRING_TIME;
    this.writer.goaway(LAST_STREAM_ID, ERROR.none);
    this.writer.ping(RETIRING_PING, false);
    this.link.wake();
  }

  /** The connection closes once its streams have. */
  stopAccepting(): void {
    if (!this.link.isOpen || this.#lastAcceptedId !== NEVER) return;
    this.#lastAcceptedId = this.lastStreamId;
    this.writer.goaway(this.lastStreamId, ERROR.none);
    if (this.streams.size === 0) this.link.close();
  }

  onClose(listener: () => void): void {
    if (this.link.socket.closed) queueMicrotask(listener);
    else this.link.socket.once('close', listener);
  }

  startSoon(stream: ServerStream): void {
    this.#arrived.push(stream);
  }

  /** Cuts a reply short. If that is because the client stopped reading, and it has no other stream, it has left. */
  abort(stream: ServerStream): void {
    const isStalled = this.#isStalled(stream, performance.now());
    this.reset(stream.id, ERROR.internal);
    if (!isStalled || this.streams.size > 0 || !this.link.isOpen) return;
    this.report(new FloodError('unread_output'));
    this.stopAccepting();
  }

  override onInputDone(): void {
    super.onInputDone();
    if (this.reader.isInsideHeaders) this.#headSince = Math.min(this.#headSince, this.link.heardAt);
    const arrived = this.#arrived;
    if (arrived.length === 0) return;
    this.#arrived = [];
    for (const stream of arrived) stream.onArrived();
  }

  override onHeaders(
    id: number,
    bytes: Buffer,
    start: number,
    end: number,
    isEnd: boolean,
    dependsOnItself: boolean,
  ): void {
    this.#headSince = NEVER;
    super.onHeaders(id, bytes, start, end, isEnd, dependsOnItself);
  }

  override onPing(payload: Buffer, isAck: boolean): void {
    super.onPing(payload, isAck);
    if (isAck && this.#stopAcceptingAt !== NEVER && payload.equals(RETIRING_PING)) this.stopAccepting();
  }

  /** Past the bound the client must use a new connection, but its other streams finish. */
  override onReset(id: number, code: number): void {
    const stream = this.streams.get(id);
    const now = this.link.heardAt;
    const isQuick = stream !== undefined && !stream.isEnding && now - stream.openedAt < QUICK_RESET_TIME;
    super.onReset(id, code);
    if (!isQuick || this.allowances.spend('resets', now) || this.#lastAcceptedId !== NEVER) return;
    this.report(new FloodError('resets'));
    this.stopAccepting();
  }

  onGoaway(): void {
    this.spend('empty_frames');
    this.retire();
  }

  override refuse(id: number, code: number, cause: string): void {
    this.services.log.debug({ client: this.client.remoteAddress, cause }, 'an HTTP/2 stream was refused');
    super.refuse(id, code, cause);
    this.spend('provoked_resets');
  }

  override reset(id: number, code: number): void {
    this.#resetIds ??= new Set();
    const ids = this.#resetIds.add(id);
    if (ids.size > REMEMBERED_RESETS) ids.delete(ids.values().next().value ?? 0);
    super.reset(id, code);
  }

  checkTimes(now: number): number {
    const { headerTime, keepAliveTime } = this.services.limits;
    const idleUntil = this.streams.size === 0 ? this.#idleSince + keepAliveTime : NEVER;
    if (now >= this.#headSince + headerTime) this.link.cut('the headers took too long to arrive');
    else if (now >= Math.min(idleUntil, this.#stopAcceptingAt)) this.stopAccepting();
    for (const stream of this.streams.values()) {
      // Until a reply has ended, the proxy times the client.
      if (stream.isEnding && this.#isStalled(stream, now)) this.abort(stream);
      else if (stream.hasLingered(now)) this.reset(stream.id, ERROR.none);
    }
    if (this.streams.size > 0) return now + BUSY_CHECK_INTERVAL;
    return Math.min(this.#idleSince + keepAliveTime, this.#headSince + headerTime, this.#stopAcceptingAt);
  }

  protected onOtherHeaders(id: number, fields: Field[] | undefined, isEnd: boolean, isValid: boolean): void {
    if (id % 2 === 0) throw protocolError('a client cannot open an even stream');
    const isNew = id > this.lastStreamId;
    if (isNew) this.lastStreamId = id;
    if (id > this.#lastAcceptedId || !isNew) {
      if (id <= this.#lastAcceptedId && !this.#resetIds?.has(id))
        throw new ConnectionError(ERROR.streamClosed, `stream ${id} is closed`);
      this.spend('provoked_resets');
      return;
    }
    const head = fields && isValid ? readRequestHead(fields) : undefined;
    if (this.streams.size >= MOST_STREAMS) {
      this.refuse(id, ERROR.refusedStream, 'too many streams are open');
    } else if (fields === undefined) {
      this.writer.headers(id, [':status', '431'], [], true);
      if (!isEnd) this.reset(id, ERROR.none);
      this.spend('provoked_resets');
    } else if (head === undefined || (isEnd && head.length)) {
      this.refuse(id, ERROR.protocol, 'the head is malformed');
    } else {
      const stream = new ServerStream(this, head, this.decoder.textBytes, isEnd, this.link.heardAt);
      this.open(id, stream);
      this.startSoon(stream);
      // A client's streams have the odd numbers.
      if ((id + 1) / 2 >= this.services.limits.keepAliveRequests) this.retire();
    }
  }

  protected override onDataAfterClose(id: number): void {
    if (id <= this.#lastAcceptedId && !this.#resetIds?.has(id)) this.refuse(id, ERROR.streamClosed, 'DATA is too late');
  }

  protected onIdle(): void {
    this.#idleSince = performance.now();
    if (this.#lastAcceptedId !== NEVER) this.link.close();
  }

  #isStalled(stream: ServerStream, now: number): boolean {
    return stream.isBlocked && now - stream.blockedAt >= this.services.limits.clientSilence;
  }
}
