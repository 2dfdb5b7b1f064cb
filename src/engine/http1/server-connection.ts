import type { Socket } from 'node:net';
import { performance } from 'node:perf_hooks';
import { Readable } from 'node:stream';
import type { Connection } from '../../sdk/context.ts';
import type { HeaderList } from '../../sdk/headers.ts';
import type { Deadlines, Expiring } from '../deadlines.ts';
import { type BodySource, sourceOf } from '../io/body.ts';
import { BodyWait, SHORT_BODY_BYTES } from '../io/body-wait.ts';
import type { Downstream, DownstreamEvents, RequestAcceptor } from '../io/downstream.ts';
import type { Protocol } from '../io/protocol.ts';
import { LINGER_TIME, type Limits } from '../limits.ts';
import { refusal, statusLine } from './head.ts';
import { type Reader, receive, serveReads } from './inbox.ts';
import { Outbox } from './outbox.ts';
import { parseRequestHead, type RequestHead } from './request-parser.ts';
import { readAsStream, readIntoBuffer } from './socket-insides.ts';

/** A head that trickles in goes to Node's parser, which does not start again for each piece. */
const MOST_HEAD_PIECES = 12;
/** Each piece of a short body is joined to all before it, so one in more pieces streams. */
const MOST_BODY_PIECES = 16;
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
export class ClientConnection implements Downstream, Expiring, Reader {
  deadline: number = Number.POSITIVE_INFINITY;
  slot = -1;
  readonly #server: LeanServer;
  readonly #socket: Socket;
  readonly #outbox: Outbox;
  readonly #connection: Connection;
  /** Input that belongs to requests not yet started. */
  #unread: Buffer | undefined = undefined;
  #headPieces = 0;
  #bodyPieces = 0;
  #bodyWait: BodyWait | undefined = undefined;
  #current: DownstreamEvents | undefined = undefined;
  #upload: Readable | undefined = undefined;
  #uploadLeft = 0;
  #isChunked = false;
  #keepAlive = true;
  #isClosing = false;
  #isHandedOver = false;
  #isPaused = false;
  #readsDirectly = false;
  /** Reads that wait in the inbox. */
  #queuedReads = 0;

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
    if (this.#isClosing || this.#queuedReads > 0) return;
    if (this.#current === undefined && this.#unread === undefined && this.#uploadLeft === 0) this.#close();
  }

  expire(): void {
    if (this.#headPieces === 0 || this.#isClosing) {
      this.#socket.destroy();
      return;
    }
    this.#server.deadlines.watch(this);
    this.#outbox.writeText(refusal(408));
    this.#close();
  }

  inviteBody(): void {}

  writeInterim(status: number, headers: HeaderList): void {
    this.#outbox.writeText(statusLine(status));
    this.#outbox.writeFields(headers);
    this.#outbox.writeText('\r\n');
  }

  onConnectionClose(listener: () => void): void {
    this.#socket.once('close', listener);
  }

  writeHead(status: number, headers: HeaderList, length: number | undefined): void {
    if (this.#server.isDraining) this.#keepAlive = false;
    this.#isChunked = length === undefined;
    const outbox = this.#outbox;
    outbox.writeText(statusLine(status));
    outbox.writeFields(headers);
    if (this.#isChunked) outbox.writeText('Transfer-Encoding: chunked\r\n');
    outbox.writeText(this.#keepAlive ? '\r\n' : 'Connection: close\r\n\r\n');
  }

  write(chunk: Buffer): boolean {
    const outbox = this.#outbox;
    if (this.#isChunked) outbox.writeText(`${chunk.length.toString(16)}\r\n`);
    outbox.writeBytes(chunk);
    if (this.#isChunked) outbox.writeText('\r\n');
    return !outbox.isFull;
  }

  end(chunk: Buffer | undefined, trailers: HeaderList | undefined): void {
    if (chunk !== undefined) this.write(chunk);
    if (this.#isChunked) {
      this.#outbox.writeText('0\r\n');
      if (trailers !== undefined) this.#outbox.writeFields(trailers);
      this.#outbox.writeText('\r\n');
    }
    this.#current = undefined;
    this.#upload = undefined;
    if (!this.#keepAlive || this.#server.closesIdle) {
      this.#close();
    } else {
      this.#waitAtMost(this.#uploadLeft > 0 ? LINGER_TIME : this.#server.limits.keepAliveTime);
      // The request that is ending still has its log phase to run.
      if (this.#unread !== undefined) queueMicrotask(this.#serveUnread);
      else this.#resume();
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

  take(bytes: Buffer, start: number, end: number): void {
    this.#queuedReads--;
    if (!this.#isHandedOver) this.#onInput(bytes, start, end);
    else if (!this.#socket.readableEnded) this.#socket.push(bytes.subarray(start, end));
  }

  readonly #onData = (chunk: Buffer): void => this.#onInput(chunk, 0, chunk.length);

  readonly #onRead = (size: number): boolean => {
    this.#queuedReads++;
    receive(this, size);
    return true;
  };

  readonly #onDrain = (): void => {
    if (this.#current === undefined) this.#serveUnread();
    else this.#current.onDrain();
  };

  /** As with nginx and Node, a client that stops sending has left. */
  readonly #onEnd = (): void => {
    if (this.#queuedReads > 0) serveReads();
    this.#outbox.flush();
    if (this.#current === undefined) this.#socket.destroySoon();
    else this.#socket.destroy();
  };

  readonly #onClose = (): void => {
    this.#leave();
    this.#current?.onClientGone();
    this.#current = undefined;
  };

  #onInput(bytes: Buffer, start: number, end: number): void {
    if (this.#isClosing) return;
    const from = this.#uploadLeft > 0 ? this.#takeUpload(bytes, start, end) : start;
    if (from === end) return;
    if (this.#unread === undefined) {
      this.#serve(bytes, from, end);
    } else {
      this.#unread = Buffer.concat([this.#unread, bytes.subarray(from, end)]);
      this.#serveUnread();
    }
  }

  readonly #serveUnread = (): void => {
    if (this.#unread !== undefined && !this.#isClosing) this.#serve(this.#unread, 0, this.#unread.length);
  };

  #serve(bytes: Buffer, start: number, end: number): void {
    // A client that does not read its replies gets no more of them.
    if (this.#current !== undefined || this.#outbox.isFull) {
      this.#unread = bytes.subarray(start, end);
      if (end - start > MOST_PIPELINED_BYTES) this.#pause();
      return;
    }
    const head = parseRequestHead(bytes, start, end, this.#server.limits.headerBytes);
    if (head === 'unusual' || (head === 'incomplete' && ++this.#headPieces > MOST_HEAD_PIECES)) {
      this.#handOver(bytes.subarray(start, end));
    } else if (head === 'incomplete') {
      this.#awaitRestOfHead(bytes.subarray(start, end));
    } else if (this.#mayAwaitBody(head, end - start)) {
      this.#awaitBody(bytes.subarray(start, end));
    } else {
      if (end - start <= MOST_PIPELINED_BYTES) this.#resume();
      this.#start(head, bytes, start + head.size, end);
    }
  }

  #awaitRestOfHead(piece: Buffer): void {
    // A copy of its own, or each slow client would keep a whole page of the inbox alive.
    this.#unread = Buffer.alloc(piece.length, piece);
    this.#resume();
    if (this.#headPieces === 1) this.#waitAtMost(this.#server.limits.headerTime);
  }

  #mayAwaitBody({ size, length = 0 }: RequestHead, received: number): boolean {
    if (received >= size + length || length > SHORT_BODY_BYTES) return false;
    return this.#bodyWait?.isOver !== true && ++this.#bodyPieces <= MOST_BODY_PIECES;
  }

  #awaitBody(received: Buffer): void {
    this.#unread = received;
    this.#bodyWait ??= new BodyWait(this.#serveUnread);
    this.#waitAtMost(this.#server.limits.headerTime);
    this.#resume();
  }

  #start(
    { method, target, headers, size, length, keepAlive }: RequestHead,
    bytes: Buffer,
    bodyStart: number,
    end: number,
  ): void {
    const bodyEnd = bodyStart + (length ?? 0);
    let body: Buffer | BodySource | undefined;
    if (bodyEnd > end) body = sourceOf(this.#beginUpload(bytes.subarray(bodyStart, end), bodyEnd - bodyStart));
    else if (bodyEnd > bodyStart) body = bytes.subarray(bodyStart, bodyEnd);
    this.#unread = bodyEnd < end ? bytes.subarray(bodyEnd, end) : undefined;
    this.#headPieces = 0;
    this.#bodyPieces = 0;
    this.#bodyWait?.cancel();
    this.#bodyWait = undefined;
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

  #beginUpload(first: Buffer, length: number): Readable {
    this.#upload = new Readable({ read: () => this.#resume() });
    this.#uploadLeft = length;
    if (first.length > 0) this.#takeUpload(first, 0, first.length);
    return this.#upload;
  }

  /** Returns where the body's bytes end. Once the reply has ended, the rest of the body is dropped. */
  #takeUpload(bytes: Buffer, start: number, end: number): number {
    const taken = Math.min(end - start, this.#uploadLeft);
    this.#uploadLeft -= taken;
    const hasRoom = this.#upload?.push(bytes.subarray(start, start + taken)) ?? true;
    if (this.#uploadLeft > 0) {
      if (!hasRoom) this.#pause();
    } else if (this.#current === undefined) {
      this.#waitAtMost(this.#server.limits.keepAliveTime);
    } else {
      this.#upload?.push(null);
    }
    return start + taken;
  }

  #pause(): void {
    this.#isPaused = true;
    this.#socket.pause();
  }

  #resume(): void {
    if (!this.#isPaused) return;
    this.#isPaused = false;
    this.#socket.resume();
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
    this.#isHandedOver = true;
    if (socket.readableEnded || socket.destroyed) return;
    if (this.#readsDirectly) readAsStream(socket);
    socket.unshift(bytes);
    this.#server.fallback.serve(socket, this.#connection);
  }

  #leave(): void {
    this.#isClosing = true;
    this.#server.connections.delete(this);
    this.#server.deadlines.forget(this);
  }
}
