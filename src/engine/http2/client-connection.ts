import type { Socket } from 'node:net';
import { performance } from 'node:perf_hooks';
import type { Endpoint } from '../io/transport.ts';
import type { ClientStream } from './client-stream.ts';
import { Http2Connection, type Http2Services } from './connection.ts';
import { ERROR, protocolError } from './errors.ts';
import { CLIENT_PREFACE, LAST_STREAM_ID, SETTING, type Settings } from './frames.ts';

/** However many the backend allows. */
export const MOST_BACKEND_STREAMS = 100;
/** A connection that has been silent for this long, while it is made or during a call that gave up, gets no new call. */
const SUSPECT_AFTER = 1000;
/** Nor does one with this much output waiting, which is well short of what would end it. */
const BACKLOGGED_BYTES = 1024 * 1024;
const BUSY_CHECK_INTERVAL = 1000;

/** The connections of one endpoint. */
export interface ConnectionPool {
  /** How many streams the backend last allowed on a connection. */
  streamLimit: number;
  /** Finds another connection for a request that has not been sent. */
  place(stream: ClientStream): void;
  mayIdle(): boolean;
  forget(connection: ClientConnection): void;
}

/** One connection to a backend. Requests wait for its settings, so that none is sent that it would refuse. */
export class ClientConnection extends Http2Connection<ClientStream> {
  protected readonly lastAcceptedId = 0;
  readonly #endpoint: Endpoint;
  readonly #pool: ConnectionPool;
  readonly #waiting = new Set<ClientStream>();
  #streamLimit = MOST_BACKEND_STREAMS;
  #requests = 0;
  #isReady = false;
  #isRetired = false;
  #idleSince = 0;

  constructor(socket: Socket, endpoint: Endpoint, pool: ConnectionPool, services: Http2Services) {
    super(socket, services, 'backend', `${endpoint.host}:${endpoint.port}`);
    this.#endpoint = endpoint;
    this.#pool = pool;
  }

  get isIdle(): boolean {
    return this.streams.size + this.#waiting.size === 0;
  }

  /** Once the socket is connected. */
  start(): void {
    if (!this.link.isOpen) return;
    this.link.outbox.writeBytes(CLIENT_PREFACE);
    this.begin([[SETTING.enablePush, 0]]);
  }

  /** A request that wants a fresh connection may share one that is still being made. */
  hasRoomFor({ request, createdAt }: ClientStream): boolean {
    if (this.#isRetired) return false;
    if (this.#isReady)
      return (
        !request.fresh && this.streams.size < this.#streamLimit && this.link.socket.writableLength < BACKLOGGED_BYTES
      );
    const most = Math.min(this.#pool.streamLimit, this.#endpoint.keepAlive.requests);
    return this.#waiting.size < most && createdAt - this.link.heardAt < SUSPECT_AFTER;
  }

  add(stream: ClientStream): void {
    stream.owner = this;
    if (this.#isReady) this.#send(stream, true);
    else this.#waiting.add(stream);
  }

  withdraw(stream: ClientStream): void {
    if (this.#waiting.delete(stream) && this.isIdle) this.onIdle();
  }

  /** A peer that has vanished says nothing. A PING would tell, but gRPC servers punish those. */
  onAbandoned({ createdAt }: ClientStream): void {
    if (this.link.heardAt < createdAt && performance.now() - createdAt >= SUSPECT_AFTER) this.#isRetired = true;
  }

  close(): void {
    if (!this.link.isOpen) return;
    if (this.#isReady) {
      this.writer.goaway(0, ERROR.none);
      this.link.close();
    } else {
      this.destroy('the connection was closed');
    }
  }

  destroy(cause: string): void {
    this.link.destroy(cause);
  }

  override onSettings(settings: Settings | undefined): void {
    super.onSettings(settings);
    for (const [id, value] of settings ?? []) {
      if (id === SETTING.enablePush && value !== 0) throw protocolError('a server cannot enable push');
      if (id === SETTING.maxConcurrentStreams) this.#streamLimit = Math.min(value, MOST_BACKEND_STREAMS);
    }
    this.#pool.streamLimit = Math.max(this.#streamLimit, 1);
  }

  /** Not at SETTINGS itself, since a GOAWAY may follow in the same read. */
  override onInputDone(): void {
    super.onInputDone();
    if (this.#isReady || this.#isRetired || !this.reader.hasSettings || this.#streamLimit === 0) return;
    this.#isReady = true;
    for (const stream of [...this.#waiting]) {
      if (!this.#waiting.has(stream)) continue;
      if (this.#isRetired || this.streams.size >= this.#streamLimit) {
        this.#waiting.delete(stream);
        this.#pool.place(stream);
      } else {
        this.#send(stream, false);
      }
    }
  }

  onGoaway(lastId: number, code: number): void {
    this.spend('empty_frames');
    this.#isRetired = true;
    const unprocessed = [...this.#waiting, ...this.streams.values()].filter(({ id }) => id === 0 || id > lastId);
    for (const stream of unprocessed) stream.onUnprocessed('the backend is going away');
    if (code !== ERROR.none) this.destroy(`the backend ended the connection with code ${code}`);
    else if (this.isIdle) this.close();
  }

  override onLost(cause: string): void {
    this.#isRetired = true;
    this.#pool.forget(this);
    super.onLost(cause);
    for (const stream of [...this.#waiting]) stream.onConnectionLost(cause);
  }

  checkTimes(now: number): number {
    if (!this.isIdle) return now + BUSY_CHECK_INTERVAL;
    // As in nginx, an idle timeout of 0 means none.
    const idleUntil = this.#idleSince + (this.#endpoint.keepAlive.idleTime || Number.POSITIVE_INFINITY);
    if (now >= idleUntil) this.close();
    return idleUntil;
  }

  /** The rest of a reply that was given up. */
  protected onOtherHeaders(id: number): void {
    if (id > this.lastStreamId || id % 2 === 0) throw protocolError(`stream ${id} has not been opened`);
    this.spend('empty_frames');
  }

  protected onIdle(): void {
    if (!this.isIdle) return;
    this.#idleSince = performance.now();
    if (this.#isRetired || !this.#isReady || !this.#pool.mayIdle()) this.close();
  }

  #send(stream: ClientStream, isReused: boolean): void {
    if (!stream.announce()) return;
    if (!isReused) this.#waiting.delete(stream);
    this.lastStreamId += this.lastStreamId === 0 ? 1 : 2;
    if (++this.#requests >= this.#endpoint.keepAlive.requests || this.lastStreamId === LAST_STREAM_ID)
      this.#isRetired = true;
    this.link.wake();
    this.open(this.lastStreamId, stream);
    stream.sendRequest(this.#endpoint, isReused);
  }
}
