// What one HTTP/2 connection may cost.
import { constants, type ServerHttp2Session, type ServerHttp2Stream, type ServerOptions } from 'node:http2';
import type { Socket } from 'node:net';
import { LINGER_TIME, type Limits } from '../limits.ts';

const MOST_STREAMS = 128;
/** The default of 64 KiB would hold an upload to about 1 MB/s over a round trip of 50 ms. */
const STREAM_WINDOW = 256 * 1024;
const CONNECTION_WINDOW = 4 * 1024 * 1024;
/** A client may cancel every open stream at once, as a browser does when it leaves a page, and a few more. */
export const RESET_ALLOWANCE = 200;
const RESETS_PER_SECOND = 20;

export function http2ServerOptions(limits: Limits): ServerOptions {
  return {
    maxHeaderListPairs: 1024,
    // In megabytes. Node refuses new streams past it, and counts replies that wait for the client's window.
    maxSessionMemory: 32,
    settings: {
      maxConcurrentStreams: MOST_STREAMS,
      maxHeaderListSize: limits.headerBytes,
      initialWindowSize: STREAM_WINDOW,
    },
  };
}

/** Holds one session to its limits on resets and on idling, and sees that its socket closes. */
export class SessionLimits {
  readonly #session: ServerHttp2Session;
  readonly #socket: Socket;
  readonly #idle: NodeJS.Timeout;
  #openStreams = 0;
  #firstRequest: NodeJS.Timeout | undefined;
  #allowance = RESET_ALLOWANCE;
  #countedAt = performance.now();

  constructor(session: ServerHttp2Session, socket: Socket, limits: Limits) {
    this.#session = session;
    this.#socket = socket;
    this.#firstRequest = setTimeout(() => session.destroy(), limits.headerTime).unref();
    this.#idle = setTimeout(() => this.#onIdle(), limits.keepAliveTime).unref();
    session.setLocalWindowSize(CONNECTION_WINDOW);
    socket.once('close', () => {
      clearTimeout(this.#firstRequest);
      clearTimeout(this.#idle);
    });
    // A client that stops sending has left. Node would keep its streams, and the socket, for ever.
    socket.once('end', () => socket.destroy());
    // After GOAWAY Node waits for the client to close, however long that takes.
    socket.once('finish', () => this.#destroySoon());
  }

  /** Calls `serve`, unless the client takes the request back in the same flight. */
  admit(stream: ServerHttp2Stream, serve: () => void): void {
    clearTimeout(this.#firstRequest);
    this.#firstRequest = undefined;
    this.#openStreams++;
    stream.on('aborted', this.#onReset).on('close', this.#onStreamClosed);
    if (this.#allowance >= RESET_ALLOWANCE) {
      serve();
      return;
    }
    // Only a client that has lately reset a stream waits for the rest of its input to be read.
    stream.on('error', ignore);
    setImmediate(() => {
      if (stream.closed || stream.destroyed) return;
      // A busy connection earns a reset with each reply, so that only one that mostly resets is closed.
      stream.once('close', () => stream.aborted || this.#allowance++);
      serve();
    });
  }

  #onIdle(): void {
    if (this.#openStreams > 0) return;
    this.#session.close();
    // The session cannot finish while a client that does not read holds up a write.
    this.#destroySoon();
  }

  #destroySoon(): void {
    setTimeout(() => this.#socket.destroy(), LINGER_TIME).unref();
  }

  readonly #onStreamClosed = (): void => {
    if (--this.#openStreams === 0) this.#idle.refresh();
  };

  readonly #onReset = (): void => {
    const session = this.#session;
    const now = performance.now();
    const regained = ((now - this.#countedAt) / 1000) * RESETS_PER_SECOND;
    this.#allowance = Math.min(this.#allowance + regained, RESET_ALLOWANCE) - 1;
    this.#countedAt = now;
    if (this.#allowance >= 0 || session.closed || session.destroyed) return;
    session.goaway(constants.NGHTTP2_ENHANCE_YOUR_CALM);
    session.close();
  };
}

function ignore(): void {}
