// The TCP and UDP sockets behind `ngx.socket`. Errors have nginx's words, which libraries compare.
import { createSocket, type Socket as DatagramSocket } from 'node:dgram';
import { isIP, type Socket } from 'node:net';
import { type ConnectionOptions, connect as connectTls, TLSSocket } from 'node:tls';
import { timerMs } from '../../../sdk/internal.ts';

const MOST_OPEN = 4096;
const MOST_UNREAD_BYTES = 256 * 1024;
const MOST_UNREAD_CHUNKS = 256;
const CAUSES: Record<string, string> = {
  ECONNREFUSED: 'connection refused',
  ECONNRESET: 'connection reset by peer',
  EPIPE: 'broken pipe',
  ETIMEDOUT: 'timeout',
  ENOENT: 'no such file or directory',
};

/** On this thread, idle ones included. */
let openCount = 0;

const causeOf = (error: NodeJS.ErrnoException): string => CAUSES[error.code ?? ''] ?? error.message;

export abstract class Connection {
  /** Why nothing more will arrive. */
  protected ending: string | undefined;
  /** Called when data arrives or the connection ends. */
  onActivity: (() => void) | undefined;
  readonly #unread: Buffer[] = [];
  #unreadBytes = 0;
  readonly #failWaiters = new Set<(cause: string) => void>();
  #isClosed = false;

  constructor() {
    if (openCount >= MOST_OPEN) throw new Error(`Lua already has ${MOST_OPEN} sockets open`);
    openCount++;
  }

  abstract send(bytes: Buffer, ms: number): Promise<void>;
  protected abstract destroy(): void;
  protected abstract resume(): void;

  /** The next piece of a stream, or the next datagram. A timeout leaves the connection open. */
  async receive(ms: number): Promise<Buffer> {
    if (this.onActivity) throw new Error('socket busy reading');
    try {
      if (this.isQuiet) await this.within(ms, (done) => (this.onActivity = done));
    } finally {
      this.onActivity = undefined;
    }
    const chunk = this.#unread.shift();
    if (chunk === undefined) throw new Error(this.ending);
    this.#unreadBytes -= chunk.length;
    if (!this.isFull) this.resume();
    return chunk;
  }

  close(cause = 'closed'): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    openCount--;
    this.destroy();
    this.onEnd(cause);
    for (const fail of this.#failWaiters) fail(cause);
  }

  /** It is open, and has nothing to read. */
  get isQuiet(): boolean {
    return this.#unread.length === 0 && this.ending === undefined;
  }

  protected get isFull(): boolean {
    return this.#unreadBytes >= MOST_UNREAD_BYTES || this.#unread.length >= MOST_UNREAD_CHUNKS;
  }

  protected onData(chunk: Buffer): void {
    this.#unread.push(chunk);
    this.#unreadBytes += chunk.length;
    this.onActivity?.();
  }

  protected onEnd(cause: string): void {
    this.ending ??= cause;
    this.onActivity?.();
  }

  /** Fails on a timeout, or when the connection is closed. */
  protected within(ms: number, start: (done: (error?: Error | null) => void) => unknown): Promise<void> {
    return new Promise((resolve, reject) => {
      if (this.#isClosed) throw new Error(this.ending);
      const settle = (cause?: string): void => {
        clearTimeout(timer);
        this.#failWaiters.delete(settle);
        if (cause === undefined) resolve();
        else reject(new Error(cause));
      };
      const timer = setTimeout(settle, timerMs(ms), 'timeout');
      this.#failWaiters.add(settle);
      try {
        start((error) => settle(error ? causeOf(error) : undefined));
      } catch (error) {
        settle(error instanceof Error ? causeOf(error) : 'closed');
      }
    });
  }
}

export class TcpConnection extends Connection {
  /** How often it has come out of a pool. */
  reuses = 0;
  #socket: Socket;

  constructor(socket: Socket) {
    super();
    this.#socket = this.#watch(socket);
  }

  /** `start` begins to connect the socket. */
  connect(ms: number, start: (socket: Socket) => void): Promise<void> {
    return this.within(ms, (done) => start(this.#socket.once('connect', done)));
  }

  /** On a connection from a pool, which has had its handshake, it only checks the result. */
  async startTls(options: ConnectionOptions, ms: number): Promise<void> {
    const plain = this.#socket;
    if (plain instanceof TLSSocket) {
      if (options.rejectUnauthorized && !plain.authorized) throw new Error(String(plain.authorizationError));
      return;
    }
    // What came before the handshake would pass for data that TLS had protected.
    if (!this.isQuiet) throw new Error(this.ending ?? 'unread data in buffer');
    plain.removeAllListeners('data').removeAllListeners('end');
    await this.within(ms, (done) => {
      this.#socket = this.#watch(connectTls({ ...options, socket: plain }, done));
    });
  }

  send(bytes: Buffer, ms: number): Promise<void> {
    return this.within(ms, (done) => this.#socket.write(bytes, done));
  }

  protected destroy(): void {
    this.#socket.destroy();
  }

  protected resume(): void {
    this.#socket.resume();
  }

  #watch(socket: Socket): Socket {
    socket.on('data', (chunk: Buffer) => {
      this.onData(chunk);
      if (this.isFull) socket.pause();
    });
    // Each wait has a timer, which keeps the thread alive for as long as it must.
    return socket
      .on('end', () => this.onEnd('closed'))
      .on('error', (error) => this.close(causeOf(error)))
      .unref();
  }
}

export class UdpConnection extends Connection {
  readonly #socket: DatagramSocket;
  readonly #address: string;

  constructor(address: string) {
    super();
    this.#address = address;
    this.#socket = createSocket(isIP(address) === 6 ? 'udp6' : 'udp4')
      .on('message', (datagram) => this.isFull || this.onData(datagram))
      .on('error', (error) => this.close(causeOf(error)))
      .unref();
  }

  connect(port: number, ms: number): Promise<void> {
    return this.within(ms, (done) => this.#socket.connect(port, this.#address, done));
  }

  send(bytes: Buffer, ms: number): Promise<void> {
    return this.within(ms, (done) => this.#socket.send(bytes, done));
  }

  protected destroy(): void {
    this.#socket.close();
  }

  /** Nothing was paused: datagrams that find no room are dropped. */
  protected resume(): void {}
}
