import { type ClientHttp2Session, type ClientHttp2Stream, connect, constants } from 'node:http2';
import type { Socket } from 'node:net';
import { LONGEST_TIMER } from '../../base/timers.ts';
import { dial } from '../io/dial.ts';
import type { Endpoint } from '../io/transport.ts';
import type { Http2Call } from './client-stream.ts';

/** However many the backend allows. */
export const MOST_STREAMS = 100;
/** What a backend may send ahead of a slow client, for each stream. */
const STREAM_WINDOW = 256 * 1024;
/** In megabytes. Node counts bodies that wait to be sent, and fails every stream past it. */
const SESSION_MEMORY = 8192;
/** A session that has been silent for this long, while connecting or during a call that gave up, gets no new call. */
const SUSPECT_AFTER = 1000;

/** The sessions of one endpoint. */
export interface SessionOwner {
  /** How many streams the backend last allowed on a session. */
  streamLimit: number;
  /** Finds another session for a call that has not been sent. */
  place(call: Http2Call): void;
  mayIdle(): boolean;
  forget(session: Session): void;
}

/** One HTTP/2 connection to a backend. Calls wait for its settings, so that none is sent that it would refuse. */
export class Session {
  readonly endpoint: Endpoint;
  readonly client: ClientHttp2Session;
  readonly #owner: SessionOwner;
  readonly #socket: Socket;
  readonly #calls = new Set<Http2Call>();
  /** Streams whose call is over, but which count against the backend's limit until they have closed. */
  #closing = 0;
  #requests = 0;
  #heardAt = performance.now();
  #isReady = false;
  #isRetired = false;
  #idleTimer: NodeJS.Timeout | undefined;

  constructor(endpoint: Endpoint, owner: SessionOwner, headerBytes: number) {
    this.endpoint = endpoint;
    this.#owner = owner;
    const socket = dial(endpoint, 'h2', () => {});
    this.#socket = socket;
    // Ahead of Node's own listeners, which would make a lost connection look like cancelled streams.
    socket.on('error', (error) => this.destroy(error.message));
    socket.on('end', () => this.destroy('the backend closed the connection'));
    socket.on('close', () => this.destroy('the backend closed the connection'));
    // The URL is only a label, since `dial` has made the connection.
    this.client = connect('http://backend', {
      createConnection: () => socket,
      maxSessionMemory: SESSION_MEMORY,
      maxHeaderListPairs: 1024,
      // Room for what plugins add to a head that was at the limit.
      maxSendHeaderBlockLength: 2 * headerBytes,
      settings: { enablePush: false, initialWindowSize: STREAM_WINDOW, maxHeaderListSize: headerBytes },
    });
    this.client.on('remoteSettings', ({ maxConcurrentStreams }) => this.#onSettings(maxConcurrentStreams));
    this.client.on('goaway', (code, lastStreamId) => this.#onGoaway(code, lastStreamId));
    this.client.on('error', (error) => this.destroy(error.message));
  }

  get isIdle(): boolean {
    return this.#calls.size + this.#closing === 0;
  }

  /** A call that wants a fresh connection may share one that is still being made. */
  hasRoomFor({ request }: Http2Call): boolean {
    const waiting = this.#isReady ? 0 : this.#calls.size;
    if (this.#isRetired || this.#requests + waiting >= this.endpoint.keepAlive.requests) return false;
    if (this.#calls.size + this.#closing >= this.#owner.streamLimit) return false;
    if (this.#isReady) return !request.fresh && !this.client.closed && !this.client.destroyed;
    return performance.now() - this.#heardAt < SUSPECT_AFTER;
  }

  add(call: Http2Call): void {
    clearTimeout(this.#idleTimer);
    this.#calls.add(call);
    call.session = this;
    if (this.#isReady) this.#start(call, true);
  }

  remove(call: Http2Call, stream: ClientHttp2Stream | undefined): void {
    this.#calls.delete(call);
    if (stream === undefined || stream.destroyed) {
      this.#restIfIdle();
      return;
    }
    this.#closing++;
    stream.once('close', () => {
      this.#closing--;
      this.#restIfIdle();
    });
  }

  onHeard(): void {
    this.#heardAt = performance.now();
  }

  /** A peer that has vanished says nothing. A ping would tell, but gRPC servers punish those. */
  onAbandoned({ startedAt }: Http2Call): void {
    if (this.#heardAt < startedAt && performance.now() - startedAt >= SUSPECT_AFTER) this.#isRetired = true;
  }

  destroy(cause: string): void {
    this.#isRetired = true;
    this.#isReady = false;
    this.#owner.forget(this);
    for (const call of [...this.#calls]) call.onSessionLost(cause);
    clearTimeout(this.#idleTimer);
    if (!this.client.destroyed) this.client.destroy();
    this.#socket.destroy();
  }

  #start(call: Http2Call, isReused: boolean): void {
    if (++this.#requests >= this.endpoint.keepAlive.requests) this.#isRetired = true;
    call.start(this, isReused);
  }

  #onSettings(allowed: number = MOST_STREAMS): void {
    this.#owner.streamLimit = Math.max(Math.min(allowed, MOST_STREAMS), 1);
    if (this.#isReady || this.#isRetired) return;
    this.#isReady = true;
    this.client.setLocalWindowSize(STREAM_WINDOW * MOST_STREAMS);
    const surplus = [...this.#calls].slice(this.#owner.streamLimit);
    for (const call of surplus) this.#calls.delete(call);
    for (const call of [...this.#calls]) this.#start(call, false);
    for (const call of surplus) this.#owner.place(call);
  }

  #onGoaway(code: number, lastStreamId: number): void {
    this.#isRetired = true;
    for (const call of [...this.#calls]) if (call.streamId > lastStreamId) call.refuse('the backend is going away');
    if (code === constants.NGHTTP2_NO_ERROR) this.#restIfIdle();
    else for (const call of [...this.#calls]) call.onSessionLost(`the backend ended the session with code ${code}`);
  }

  #restIfIdle(): void {
    if (!this.isIdle) return;
    const { idleTime } = this.endpoint.keepAlive;
    clearTimeout(this.#idleTimer);
    if (this.#isRetired || !this.#isReady || !this.#owner.mayIdle()) this.#close();
    else if (idleTime > 0) this.#idleTimer = setTimeout(() => this.#close(), Math.min(idleTime, LONGEST_TIMER)).unref();
  }

  #close(): void {
    this.#isRetired = true;
    this.#owner.forget(this);
    // Not from inside one of the session's own events. The last frames get a moment to leave.
    setImmediate(() => {
      if (this.#isReady) this.client.close();
      setTimeout(() => this.destroy('the session was closed'), this.#isReady ? SUSPECT_AFTER : 0).unref();
    });
  }
}
