import type { Socket } from 'node:net';
import { performance } from 'node:perf_hooks';
import { Readable } from 'node:stream';
import type { Connection } from '../../sdk/context.ts';
import type { HeaderList } from '../../sdk/headers.ts';
import type { Deadlines, Expiring } from '../deadlines.ts';
import type { Downstream, DownstreamEvents, RequestAcceptor } from '../http/downstream.ts';
import { LINGER_TIME, type Limits } from '../limits.ts';
import { headerLines, refusal, statusLine } from '../listeners/http1-head.ts';
import type { Protocol } from '../listeners/protocol.ts';
import { Outbox } from './outbox.ts';
import { ownCopy, readAsStream, readBuffer, readIntoBuffer } from './read-buffer.ts';
import { parseRequestHead, type RequestHead } from './request-parser.ts';

/** A head that trickles in goes to Node's parser, which does not start again for each piece. */
const MOST_HEAD_PIECES = 12;
/** Reading stops while this much of later requests is waiting. */
const MOST_PIPELINED_BYTES = 64 * 1024;

export interface LeanServer {
  readonly accept: RequestAcceptor;
  readonly fallback: Protocol;
  readonly limits: Limits;
  readonly deadlines: Deadlines;
  readonly connections: Set<ClientConnection>;
  readonly isDraining: boolean;
  readonly closesIdle: boolean;
}

/** Serves one client's requests in turn, until one is unusual. From there on the connection is `node:http`'s. */
export class ClientConnection implements Downstream, Expiring {
  deadline: number = Number.POSITIVE_INFINITY;
  slot = -1;
  readonly #server: LeanServer;
  readonly #socket: Socket;
  readonly #outbox: Outbox;
  readonly #connection: Connection;
  /** Input that belongs to requests not yet started. */
  #unread: Buffer | undefined = undefined;
  #headPieces = 0;
  #current: DownstreamEvents | undefined = undefined;
  #upload: Readable | undefined = undefined;
  #uploadLeft = 0;
  #isChunked = false;
  #keepAlive = true;
  #isClosing = false;
  #readsDirectly = false;

  constructor(server: LeanServer, socket: Socket, connection: Connection) {
    this.#server = server;
    this.#socket = socket;
    this.#outbox = new Outbox(socket);
    this.#connection = connection;
    server.connections.add(this);
    server.deadlines.watch(this);
    socket
      .on('data', this.#onData)
      .on('drain', this.#onDrain)
      .on('end', this.#onEnd)
      .on('close', this.#onClose)
      .resume();
  }

  retire(): void {
    this.#keepAlive = false;
  }

  closeIfIdle(): void {
    if (this.#isClosing) return;
    if (this.#current === undefined && this.#unread === undefined && this.#uploadLeft === 0) this.#close();
  }

  expire(): void {
    if (this.#headPieces === 0 || this.#isClosing) {
      this.#socket.destroy();
      return;
    }
    this.#server.deadlines.watch(this);
    this.#outbox.write(refusal(408), undefined, '');
    this.#close();
  }

  inviteBody(): void {}

  writeHead(status: number, headers: HeaderList, length: number | undefined): void {
    if (this.#server.isDraining) this.#keepAlive = false;
    this.#isChunked = length === undefined;
    const framing = this.#isChunked ? 'Transfer-Encoding: chunked\r\n' : '';
    const ending = this.#keepAlive ? '\r\n' : 'Connection: close\r\n\r\n';
    this.#outbox.write(statusLine(status) + headerLines(headers) + framing, undefined, ending);
  }

  write(chunk: Buffer): boolean {
    return this.#send(chunk, '');
  }

  end(chunk: Buffer | undefined, trailers: HeaderList | undefined): void {
    this.#send(chunk, this.#isChunked ? `0\r\n${trailers ? headerLines(trailers) : ''}\r\n` : '');
    this.#current = undefined;
    this.#upload = undefined;
    if (!this.#keepAlive || this.#server.closesIdle) {
      this.#close();
    } else {
      this.#waitAtMost(this.#uploadLeft > 0 ? LINGER_TIME : this.#server.limits.keepAliveTime);
      // The request that is ending still has its log phase to run.
      if (this.#unread !== undefined) queueMicrotask(() => this.#serveNext());
      else if (this.#socket.isPaused()) this.#socket.resume();
    }
  }

  abort(): void {
    this.#current = undefined;
    this.#outbox.flush();
    this.#socket.destroy();
  }

  upgrade(): undefined {
    return undefined;
  }

  readonly #onData = (chunk: Buffer): void => {
    if (this.#isClosing) return;
    const rest = this.#uploadLeft > 0 ? this.#takeUpload(chunk) : chunk;
    if (rest === undefined) return;
    this.#unread = this.#unread === undefined ? rest : Buffer.concat([this.#unread, rest]);
    this.#serveNext();
    if (this.#unread !== undefined) this.#unread = ownCopy(this.#unread);
  };

  readonly #onRead = (size: number): boolean => {
    this.#onData(readBuffer.subarray(0, size));
    return true;
  };

  readonly #onDrain = (): void => {
    if (this.#current === undefined) this.#serveNext();
    else this.#current.onDrain();
  };

  /** As with nginx and Node, a client that stops sending has left. */
  readonly #onEnd = (): void => {
    this.#outbox.flush();
    if (this.#current === undefined) this.#socket.destroySoon();
    else this.#socket.destroy();
  };

  readonly #onClose = (): void => {
    this.#leave();
    this.#current?.onClientGone();
    this.#current = undefined;
  };

  #serveNext(): void {
    const bytes = this.#unread;
    if (bytes === undefined || this.#isClosing) return;
    // A client that does not read its replies gets no more of them.
    if (this.#current !== undefined || this.#socket.writableNeedDrain) {
      if (bytes.length > MOST_PIPELINED_BYTES) this.#socket.pause();
      return;
    }
    const head = parseRequestHead(bytes, this.#server.limits.headerBytes);
    if (head === 'unusual' || (head === 'incomplete' && ++this.#headPieces > MOST_HEAD_PIECES)) {
      this.#handOver(bytes);
      return;
    }
    if (this.#socket.isPaused() && (head === 'incomplete' || bytes.length <= MOST_PIPELINED_BYTES))
      this.#socket.resume();
    if (head !== 'incomplete') this.#start(head, bytes);
    else if (this.#headPieces === 1) this.#waitAtMost(this.#server.limits.headerTime);
  }

  #start({ method, target, headers, size, length, keepAlive }: RequestHead, bytes: Buffer): void {
    const end = size + (length ?? 0);
    let body: Buffer | Readable | undefined;
    if (end > bytes.length) body = this.#beginUpload(bytes.subarray(size), end - size);
    else if (end > size) body = ownCopy(bytes.subarray(size, end));
    this.#unread = end < bytes.length ? ownCopy(bytes.subarray(end)) : undefined;
    this.#headPieces = 0;
    // Not before the stream has given up all that it holds, or later bytes could overtake those.
    if (!this.#readsDirectly && this.#socket.readableLength === 0) {
      this.#readsDirectly = true;
      readIntoBuffer(this.#socket, this.#onRead);
    }
    this.#keepAlive = keepAlive;
    this.deadline = Number.POSITIVE_INFINITY;
    const connection = this.#connection;
    const request = {
      connection,
      method,
      target,
      httpVersion: '1.1',
      headers,
      headBytes: size,
      body,
      length,
      upgrade: undefined,
    } as const;
    this.#current = this.#server.accept(request, this);
    this.#current.start();
  }

  #beginUpload(start: Buffer, length: number): Readable {
    this.#upload = new Readable({ read: () => void this.#socket.resume() });
    this.#uploadLeft = length;
    if (start.length > 0) this.#takeUpload(start);
    return this.#upload;
  }

  /** Returns what follows the body. Once the reply has ended, the rest of the body is dropped. */
  #takeUpload(chunk: Buffer): Buffer | undefined {
    const taken = Math.min(chunk.length, this.#uploadLeft);
    this.#uploadLeft -= taken;
    const hasRoom = this.#upload?.push(ownCopy(chunk.subarray(0, taken))) ?? true;
    if (this.#uploadLeft > 0) {
      if (!hasRoom) this.#socket.pause();
    } else if (this.#current === undefined) {
      this.#waitAtMost(this.#server.limits.keepAliveTime);
    } else {
      this.#upload?.push(null);
    }
    return taken < chunk.length ? chunk.subarray(taken) : undefined;
  }

  #send(chunk: Buffer | undefined, ending: string): boolean {
    if (chunk === undefined) return ending === '' || this.#outbox.write('', undefined, ending);
    if (!this.#isChunked) return this.#outbox.write('', chunk, '');
    return this.#outbox.write(`${chunk.length.toString(16)}\r\n`, chunk, `\r\n${ending}`);
  }

  #waitAtMost(time: number): void {
    this.deadline = performance.now() + time;
  }

  /** Input is read and dropped for a while, since closing on unread input would reset the connection. */
  #close(): void {
    const isInputLeft = this.#uploadLeft > 0 || this.#unread !== undefined;
    this.#isClosing = true;
    this.#unread = undefined;
    this.#waitAtMost(this.#server.limits.keepAliveTime);
    this.#outbox.flush();
    this.#socket.end(() => (isInputLeft ? this.#waitAtMost(LINGER_TIME) : this.#socket.destroy())).resume();
  }

  #handOver(bytes: Buffer): void {
    this.#leave();
    this.#outbox.flush();
    const socket = this.#socket.pause();
    socket.off('data', this.#onData).off('drain', this.#onDrain).off('end', this.#onEnd).off('close', this.#onClose);
    this.#unread = undefined;
    if (this.#readsDirectly) readAsStream(socket);
    socket.unshift(ownCopy(bytes));
    this.#server.fallback.serve(socket, this.#connection);
  }

  #leave(): void {
    this.#isClosing = true;
    this.#server.connections.delete(this);
    this.#server.deadlines.forget(this);
  }
}
