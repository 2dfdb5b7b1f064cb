import type { Buffer } from 'node:buffer';
import type { Socket } from 'node:net';
import { performance } from 'node:perf_hooks';
import type { Logger } from '../../base/logger.ts';
import type { Limits } from '../limits.ts';
import type { TrafficMetrics } from '../traffic-metrics.ts';
import { type Allowance, Allowances } from './allowances.ts';
import { ConnectionError, ERROR, FloodError, protocolError } from './errors.ts';
import { type FrameHandler, FrameReader } from './frame-reader.ts';
import { FrameWriter } from './frame-writer.ts';
import { INITIAL_WINDOW, LARGEST_WINDOW, SETTING, type Settings } from './frames.ts';
import { HpackDecoder } from './hpack/decoder.ts';
import type { Field } from './hpack/field.ts';
import { Link, type LinkOwner } from './link.ts';
import type { Http2Stream } from './stream.ts';

/** It is given back as bytes arrive, so that no stalled stream blocks another. The streams' windows bound memory. */
export const CONNECTION_WINDOW = 16 * 1024 * 1024;
export const MOST_WIDE_STREAMS = 20;

export interface Http2Services {
  readonly limits: Limits;
  readonly log: Logger;
  readonly traffic: TrafficMetrics;
}

/** What a server's connection and a client's have in common: streams, settings, windows and the bounds on the peer. */
export abstract class Http2Connection<Stream extends Http2Stream> implements FrameHandler, LinkOwner {
  readonly writer: FrameWriter;
  readonly allowances = new Allowances();
  sendWindow = INITIAL_WINDOW;
  /** The highest that the client has used. */
  lastStreamId = 0;
  protected readonly link: Link;
  protected readonly decoder: HpackDecoder;
  protected readonly reader: FrameReader;
  protected readonly streams = new Map<number, Stream>();
  protected readonly services: Http2Services;
  readonly #peer: 'client' | 'backend';
  readonly #address: string;
  /** Streams with queued output, in the order of their turns. */
  readonly #blocked = new Set<Http2Stream>();
  #initialSendWindow = INITIAL_WINDOW;
  #unacknowledgedBytes = 0;
  #wideStreams = 0;

  constructor(socket: Socket, services: Http2Services, peer: 'client' | 'backend', address: string) {
    const { headerBytes, clientSilence } = services.limits;
    this.services = services;
    this.#peer = peer;
    this.#address = address;
    this.link = new Link(socket, this, clientSilence);
    this.writer = new FrameWriter(this.link.outbox);
    this.decoder = new HpackDecoder(headerBytes);
    this.reader = new FrameReader(this, peer === 'client', 4 * headerBytes);
  }

  abstract onGoaway(lastId: number, code: number): void;
  abstract checkTimes(now: number): number;
  /** A header block for a stream that is not open. */
  protected abstract onOtherHeaders(id: number, fields: Field[] | undefined, isEnd: boolean, isValid: boolean): void;
  /** The last stream has closed. */
  protected abstract onIdle(): void;
  /** For GOAWAY. */
  protected abstract get lastAcceptedId(): number;

  get isCongested(): boolean {
    return this.link.isCongested;
  }

  get writtenBytes(): number {
    return this.writer.bytes;
  }

  onInput(bytes: Buffer, start: number, end: number): void {
    this.reader.read(bytes, start, end);
  }

  onInputDone(): void {
    this.onWritable();
  }

  /** Blocked streams take turns, a frame at a time. */
  onWritable(): void {
    const blocked = this.#blocked;
    for (let hasMoved = true; hasMoved && blocked.size > 0 && this.sendWindow > 0; ) {
      hasMoved = false;
      for (const stream of [...blocked]) {
        if (!stream.sendQueued()) continue;
        hasMoved = true;
        if (blocked.delete(stream)) blocked.add(stream);
      }
    }
  }

  onError(error: unknown): void {
    if (error instanceof ConnectionError) this.report(error);
    else this.services.log.error({ err: error }, 'an HTTP/2 connection could not be served');
    const { code, message } =
      error instanceof ConnectionError ? error : { code: ERROR.internal, message: 'internal error' };
    this.writer.goaway(this.lastAcceptedId, code, message);
    this.link.cut(message);
  }

  onLost(cause: string): void {
    this.reader.stop();
    for (const stream of [...this.streams.values()]) {
      this.forget(stream);
      stream.onConnectionLost(cause);
    }
  }

  onData(id: number, bytes: Buffer, start: number, end: number, flowBytes: number, isEnd: boolean): void {
    const stream = this.#streamFor(id);
    this.#unacknowledgedBytes += flowBytes;
    if (2 * this.#unacknowledgedBytes >= CONNECTION_WINDOW) {
      this.writer.windowUpdate(0, this.#unacknowledgedBytes);
      this.#unacknowledgedBytes = 0;
    }
    if (start < end) {
      this.allowances.frames++;
      this.allowances.bodyBytes += end - start;
    } else if (!isEnd || stream === undefined) {
      this.spend('empty_frames');
    }
    if (stream === undefined) this.onDataAfterClose(id);
    else if (stream.isReceived) this.refuse(id, ERROR.streamClosed, 'DATA follows the end');
    else stream.onData(start < end ? bytes.subarray(start, end) : undefined, flowBytes, isEnd);
  }

  onHeaders(id: number, bytes: Buffer, start: number, end: number, isEnd: boolean, dependsOnItself: boolean): void {
    const fields = this.decoder.decode(bytes, start, end);
    const stream = id > this.lastStreamId ? undefined : this.streams.get(id);
    if (stream === undefined) this.onOtherHeaders(id, fields, isEnd, !dependsOnItself);
    else if (stream.isReceived) this.refuse(id, ERROR.streamClosed, 'HEADERS follows the end');
    else if (dependsOnItself) this.refuse(id, ERROR.protocol, 'the stream depends on itself');
    else stream.onHeaders(fields, isEnd);
  }

  /** RFC 9113 has retired these priorities, so nothing is kept of them. */
  onPriority(_id: number, dependsOnItself: boolean): void {
    if (dependsOnItself) throw protocolError('a stream depends on itself');
    this.spend('priority_frames');
  }

  onReset(id: number, code: number): void {
    const stream = this.#streamFor(id);
    if (stream === undefined) {
      this.spend('empty_frames');
      return;
    }
    this.forget(stream);
    stream.onReset(code, `the ${this.#peer} reset the stream with code ${code}`);
  }

  onSettings(settings: Settings | undefined): void {
    this.spend('settings');
    if (settings === undefined) return;
    let window = this.#initialSendWindow;
    for (const [id, value] of settings) {
      if (id === SETTING.headerTableSize) this.writer.encoder.limitTable(value);
      else if (id === SETTING.initialWindowSize) window = value;
    }
    for (const stream of this.streams.values()) {
      stream.sendWindow += window - this.#initialSendWindow;
      if (stream.sendWindow > LARGEST_WINDOW) throw new ConnectionError(ERROR.flowControl, 'a window is too large');
    }
    this.#initialSendWindow = window;
    this.writer.settingsAck();
  }

  onPing(payload: Buffer, isAck: boolean): void {
    this.spend('pings');
    if (!isAck) this.writer.ping(payload, true);
  }

  onWindowUpdate(id: number, increment: number): void {
    this.spend('window_updates');
    if (id === 0) {
      this.sendWindow += increment;
      if (increment === 0) throw protocolError('a window update has an increment of 0');
      if (this.sendWindow > LARGEST_WINDOW) throw new ConnectionError(ERROR.flowControl, 'the window is too large');
      return;
    }
    const stream = this.#streamFor(id);
    if (stream === undefined) return;
    stream.sendWindow += increment;
    if (increment === 0) this.refuse(id, ERROR.protocol, 'a window update has an increment of 0');
    else if (stream.sendWindow > LARGEST_WINDOW) this.refuse(id, ERROR.flowControl, 'the window is too large');
  }

  onUnknownFrame(): void {
    this.spend('empty_frames');
  }

  onTinyWindow(): void {
    this.spend('tiny_windows');
  }

  /** Resets a stream for the peer's fault. */
  refuse(id: number, code: number, cause: string): void {
    const stream = this.streams.get(id);
    this.reset(id, code);
    stream?.onReset(ERROR.protocol, cause);
  }

  reset(id: number, code: number): void {
    const stream = this.streams.get(id);
    this.writer.reset(id, code);
    if (stream !== undefined) this.forget(stream);
  }

  forget(stream: Http2Stream): void {
    this.streams.delete(stream.id);
    if (stream.isBlocked) this.#blocked.delete(stream);
    if (stream.isWide) this.#wideStreams--;
    stream.onClosed();
    if (this.streams.size === 0) this.onIdle();
  }

  /** `hasTinyRoom`: it could send a little, which must go through the bound on tiny windows. */
  block(stream: Http2Stream, hasTinyRoom: boolean): void {
    this.#blocked.add(stream);
    if (hasTinyRoom) this.link.callWritableSoon();
  }

  unblock(stream: Http2Stream): void {
    this.#blocked.delete(stream);
  }

  /** False if the connection has as many wide windows as it may. */
  widen(stream: Http2Stream): boolean {
    stream.isWide = this.#wideStreams < MOST_WIDE_STREAMS;
    if (stream.isWide) this.#wideStreams++;
    return stream.isWide;
  }

  protected begin(settings: Settings): void {
    this.writer.settings([...settings, [SETTING.maxHeaderListSize, this.services.limits.headerBytes]]);
    this.writer.windowUpdate(0, CONNECTION_WINDOW - INITIAL_WINDOW);
    this.link.startReading();
  }

  protected open(id: number, stream: Stream): void {
    stream.id = id;
    stream.connection = this;
    stream.sendWindow = this.#initialSendWindow;
    this.streams.set(id, stream);
  }

  protected onDataAfterClose(_id: number): void {}

  protected spend(allowance: Allowance): void {
    if (!this.allowances.spend(allowance, performance.now())) throw new FloodError(allowance);
  }

  protected report({ reason, message }: ConnectionError): void {
    const { log, traffic } = this.services;
    log.warn({ [this.#peer]: this.#address, reason, cause: message }, 'an HTTP/2 connection was ended');
    traffic.countHttp2Fault(this.#peer, reason);
  }

  /** Nothing if it has closed. Only HEADERS and PRIORITY may name one that has not opened yet. */
  #streamFor(id: number): Stream | undefined {
    if (id > this.lastStreamId || id % 2 === 0) throw protocolError(`stream ${id} has not been opened`);
    return this.streams.get(id);
  }
}
