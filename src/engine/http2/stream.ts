import type { Buffer } from 'node:buffer';
import { performance } from 'node:perf_hooks';
import type { HeaderList } from '../../sdk/headers.ts';
import { BYTES_PER_CREDIT } from './allowances.ts';
import { ByteQueue } from './byte-queue.ts';
import type { Http2Connection } from './connection.ts';
import { ERROR } from './errors.ts';
import { INITIAL_WINDOW, MOST_FRAME_BYTES } from './frames.ts';
import type { Field } from './hpack/field.ts';
import { readTrailers } from './messages.ts';

/** The window of a stream whose body is being taken. The initial one would allow about 1 MB/s over 50 ms. */
export const WIDE_WINDOW = 256 * 1024;
const WIDENING = WIDE_WINDOW - INITIAL_WINDOW;
const NO_FIELDS: readonly string[] = [];

/** The two bodies of one stream, with their flow control. Window is given back only for bytes that have been taken. */
export abstract class Http2Stream {
  id = 0;
  sendWindow = 0;
  isWide = false;
  /** When its queued output last moved. */
  blockedAt = 0;
  /** The peer's END_STREAM has arrived. */
  isReceived = false;
  /** Ours has been written. */
  isSent = false;
  /** Nothing more will be queued. */
  isEnding = false;
  /** Absent before it opens and after it closes. */
  connection: Http2Connection<Http2Stream> | undefined = undefined;
  /** What the peer's head declared. */
  protected declaredLength: number | undefined = undefined;
  protected receivedTrailers: HeaderList | undefined = undefined;
  #receivedBytes = 0;
  #receiveWindow = INITIAL_WINDOW;
  #reader: 'absent' | 'flowing' | 'paused' | 'done' = 'absent';
  #input: ByteQueue | undefined = undefined;
  #output: ByteQueue | undefined = undefined;
  #trailers: HeaderList | undefined = undefined;

  /** The stream is over before its time: reset by the peer, or by us for the peer's fault. */
  abstract onReset(code: number, cause: string): void;
  abstract onConnectionLost(cause: string): void;
  /** False pauses until `resume`. */
  protected abstract deliver(chunk: Buffer): boolean;
  protected abstract deliverEnd(chunk: Buffer | undefined, trailers: HeaderList | undefined): void;
  /** All that was queued has been written. */
  protected abstract onDrain(): void;

  get isBlocked(): boolean {
    return this.#output !== undefined;
  }

  /** `fields` is absent if the list was too large. */
  onHeaders(fields: readonly Field[] | undefined, isEnd: boolean): void {
    const trailers = fields && isEnd ? readTrailers(fields) : undefined;
    if (trailers === undefined) {
      this.connection?.refuse(this.id, ERROR.protocol, 'the trailers are malformed');
      return;
    }
    if (trailers.wire.length > 0) this.receivedTrailers = trailers;
    this.onData(undefined, 0, true);
  }

  onData(chunk: Buffer | undefined, flowBytes: number, isEnd: boolean): void {
    const declared = this.declaredLength;
    this.#receiveWindow -= flowBytes;
    this.#receivedBytes += chunk?.length ?? 0;
    if (this.#receiveWindow < 0) {
      this.connection?.refuse(this.id, ERROR.flowControl, 'the body overran its window');
    } else if (declared !== undefined && (isEnd ? this.#receivedBytes !== declared : this.#receivedBytes > declared)) {
      this.connection?.refuse(this.id, ERROR.protocol, 'the body does not have its declared length');
    } else if (isEnd) {
      this.#receiveEnd(chunk);
    } else {
      if (chunk !== undefined) this.#receive(chunk);
      this.#openWindow();
    }
  }

  resume(): void {
    if (this.#reader !== 'paused') return;
    this.#reader = 'flowing';
    while (this.#reader === 'flowing' && this.#input?.bytes) this.#receive(this.#input.shift());
    this.#openWindow();
  }

  /** The rest of the peer's body is dropped. */
  discard(): void {
    this.#reader = 'done';
    this.#input = undefined;
    this.#openWindow();
  }

  /** Writes one frame of what is queued. False if the windows allow none. */
  sendQueued(): boolean {
    const { connection } = this;
    const output = this.#output;
    if (connection === undefined || output === undefined) return false;
    const room = this.#room(connection);
    if (room <= 0) return false;
    const piece = output.shift(room);
    this.blockedAt = performance.now();
    if (output.bytes > 0) {
      this.#writeData(connection, piece, false);
      if (room < BYTES_PER_CREDIT) connection.onTinyWindow();
      return true;
    }
    this.#output = undefined;
    connection.unblock(this);
    if (this.isEnding) this.#writeLast(connection, piece);
    else this.#writeData(connection, piece, false);
    this.onDrain();
    return true;
  }

  /** The connection has forgotten the stream. */
  onClosed(): void {
    this.connection = undefined;
    this.#output = undefined;
  }

  protected startReading(): void {
    if (this.#reader !== 'absent') return;
    if (this.isReceived) {
      this.#deliverRest(undefined);
    } else {
      this.#reader = 'paused';
      this.resume();
    }
  }

  /** In place of `startReading`, once all has been received. */
  protected takeBody(): Buffer | undefined {
    this.#reader = 'done';
    return this.#input?.takeAll();
  }

  /** False if some of it has to wait, and then `onDrain` follows. */
  protected send(chunk: Buffer): boolean {
    const { connection } = this;
    if (connection === undefined || this.isEnding || chunk.length === 0) return true;
    const rest = this.#writeAllButLastFrame(connection, chunk);
    if (rest !== undefined) this.#writeData(connection, rest, false);
    return rest !== undefined;
  }

  protected sendEnd(chunk: Buffer | undefined, trailers: HeaderList | undefined): void {
    const { connection } = this;
    if (connection === undefined || this.isEnding) return;
    this.isEnding = true;
    this.#trailers = trailers?.wire.length ? trailers : undefined;
    const rest = chunk?.length ? this.#writeAllButLastFrame(connection, chunk) : undefined;
    if (this.#output === undefined) this.#writeLast(connection, rest);
  }

  protected sendHeaders(leading: readonly string[], { wire }: HeaderList, isEnd: boolean, isGrpc = false): void {
    const { connection } = this;
    if (connection === undefined) return;
    connection.allowances.frames++;
    connection.writer.headers(this.id, leading, wire, isEnd, isGrpc);
    if (isEnd) this.#onSent(connection);
  }

  #receive(chunk: Buffer): void {
    if (this.#reader === 'flowing') {
      if (!this.deliver(chunk) && this.#reader === 'flowing') this.#reader = 'paused';
    } else if (this.#reader !== 'done') {
      this.#input ??= new ByteQueue();
      this.#input.push(chunk);
    }
  }

  #receiveEnd(chunk: Buffer | undefined): void {
    this.isReceived = true;
    if (this.isSent) this.connection?.forget(this);
    if (this.#reader === 'flowing' || this.#reader === 'paused') this.#deliverRest(chunk);
    else if (chunk !== undefined) this.#receive(chunk);
  }

  /** Even to a reader that is paused, since what is left is at most one window. */
  #deliverRest(last: Buffer | undefined): void {
    const input = this.#input?.bytes ? this.#input : undefined;
    if (last !== undefined) input?.push(last);
    this.#reader = 'done';
    this.deliverEnd(input === undefined ? last : input.takeAll(), this.receivedTrailers);
  }

  #openWindow(): void {
    const { connection } = this;
    const size = this.isWide ? WIDE_WINDOW : INITIAL_WINDOW;
    let increment = size - this.#receiveWindow - (this.#input?.bytes ?? 0);
    if (2 * increment < size || connection === undefined || this.isReceived) return;
    if (!this.isWide && this.#reader === 'flowing' && connection.widen(this)) increment += WIDENING;
    this.#receiveWindow += increment;
    connection.writer.windowUpdate(this.id, increment);
  }

  #room(connection: Http2Connection<Http2Stream>): number {
    return connection.isCongested ? 0 : Math.min(this.sendWindow, connection.sendWindow, MOST_FRAME_BYTES);
  }

  /** Returns the last frame's payload if there is room for it too. Otherwise it queues all that is left. */
  #writeAllButLastFrame(connection: Http2Connection<Http2Stream>, chunk: Buffer): Buffer | undefined {
    let rest = chunk;
    while (this.#output === undefined) {
      const room = this.#room(connection);
      if (rest.length <= room) return rest;
      if (room < BYTES_PER_CREDIT) {
        this.#output = new ByteQueue();
        this.blockedAt = performance.now();
        connection.block(this, room > 0);
      } else {
        this.#writeData(connection, rest.subarray(0, room), false);
        rest = rest.subarray(room);
      }
    }
    this.#output.push(rest);
    return undefined;
  }

  #writeData(connection: Http2Connection<Http2Stream>, payload: Buffer | undefined, isEnd: boolean): void {
    const size = payload?.length ?? 0;
    this.sendWindow -= size;
    connection.sendWindow -= size;
    connection.allowances.frames++;
    connection.allowances.bodyBytes += size;
    connection.writer.data(this.id, payload, isEnd);
  }

  #writeLast(connection: Http2Connection<Http2Stream>, payload: Buffer | undefined): void {
    const trailers = this.#trailers;
    if (payload !== undefined || trailers === undefined) this.#writeData(connection, payload, trailers === undefined);
    if (trailers === undefined) this.#onSent(connection);
    else this.sendHeaders(NO_FIELDS, trailers, true);
  }

  #onSent(connection: Http2Connection<Http2Stream>): void {
    this.isEnding = true;
    this.isSent = true;
    connection.allowances.wholeMessages++;
    if (this.isReceived) connection.forget(this);
  }
}
