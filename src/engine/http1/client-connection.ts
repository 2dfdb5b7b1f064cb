import { Buffer } from 'node:buffer';
import type { Socket } from 'node:net';
import { performance } from 'node:perf_hooks';
import type { Duplex } from 'node:stream';
import type { Connection } from '../../sdk/context.ts';
import type { HeaderList } from '../../sdk/headers.ts';
import type { Deadlines, Expiring } from '../deadlines.ts';
import type { BareSocket } from '../io/bare-socket.ts';
import type { BodySource } from '../io/body.ts';
import type { Downstream, DownstreamEvents, RequestAcceptor } from '../io/downstream.ts';
import { roughNow } from '../io/inbox.ts';
import { LINGER_TIME, type Limits } from '../limits.ts';
import { Channel, type ChannelOwner } from './channel.ts';
import { writeChunk, writeLastChunk } from './chunked.ts';
import { CHUNKED, type Framing, UNTIL_CLOSE } from './framing.ts';
import { refusal, writeReplyHead } from './head.ts';
import { MalformedMessage } from './malformed.ts';
import { RequestBody } from './request-body.ts';
import { parseRequestHead, type RequestHead } from './request-parser.ts';
import { UpgradedStream } from './upgraded-stream.ts';

/** Reading stops while this much is waiting: later requests, or a body that is not wanted yet. */
const MOST_UNREAD_BYTES = 16 * 1024;
/** However steadily a client goes on uploading after its reply. */
const LONGEST_LINGER = 30_000;
const NEVER = Number.POSITIVE_INFINITY;

export interface ConnectionServer {
  readonly accept: RequestAcceptor;
  readonly limits: Limits;
  /** It watches every open connection. */
  readonly deadlines: Deadlines<ClientConnection>;
  readonly state: 'serving' | 'draining' | 'closing';
}

type State =
  | 'idle'
  | 'reading head'
  | 'gathering body'
  | 'serving'
  /** The reply has ended, and the rest of its request's body is dropped. */
  | 'skipping body'
  /** The last reply is on its way out. Input is dropped. */
  | 'closing'
  /** It has gone, but closing on unread input would reset the connection before the client has read it. */
  | 'lingering'
  /** Closed, or handed over. */
  | 'gone';

/** Serves one client's requests in turn. */
export class ClientConnection implements Downstream, Expiring, ChannelOwner {
  deadline: number = NEVER;
  slot = -1;
  readonly #server: ConnectionServer;
  readonly #channel: Channel;
  readonly #connection: Connection;
  #state: State = 'idle';
  /** The head of a request that is gathering its body. */
  #head: RequestHead | undefined = undefined;
  #body: RequestBody | undefined = undefined;
  #exchange: DownstreamEvents | undefined = undefined;
  #version: RequestHead['httpVersion'] = '1.1';
  #replyFraming: Framing | undefined = undefined;
  #keepAlive = true;
  #owesContinue = false;
  #isAdvancing = false;
  #lingerUntil = 0;
  #requests = 0;

  constructor(server: ConnectionServer, socket: Socket | BareSocket, connection: Connection) {
    this.#server = server;
    this.#connection = connection;
    this.#channel = new Channel(socket, server.limits.headerBytes, this);
    this.#channel.isFromClient = true;
    server.deadlines.watch(this);
    this.#waitAtMost(server.limits.headerTime);
    this.#channel.startReading();
  }

  inviteBody(): void {
    if (this.#owesContinue && this.#replyFraming === undefined)
      this.#channel.outbox.writeText('HTTP/1.1 100 Continue\r\n\r\n');
    this.#owesContinue = false;
  }

  writeInterim(status: number, headers: HeaderList): void {
    const { outbox } = this.#channel;
    if (this.#version === '1.1' && !outbox.isFull) writeReplyHead(outbox, status, headers);
  }

  writeHead(status: number, headers: HeaderList, length: number | undefined): void {
    const isOld = this.#version === '1.0';
    const framing = length ?? (isOld ? UNTIL_CLOSE : CHUNKED);
    // A client that was not invited may send its body or its next request, and nothing tells which.
    const isBodyInDoubt = this.#body?.state === 'broken' || (this.#owesContinue && this.#isBodyPending);
    if (framing === UNTIL_CLOSE || isBodyInDoubt || this.#server.state !== 'serving') this.#keepAlive = false;
    this.#replyFraming = framing;
    const connection = !this.#keepAlive ? 'close' : isOld ? 'keep-alive' : undefined;
    writeReplyHead(this.#channel.outbox, status, headers, framing, connection);
  }

  write(chunk: Buffer): boolean {
    const { outbox } = this.#channel;
    if (this.#replyFraming === CHUNKED) writeChunk(outbox, chunk);
    else outbox.writeBytes(chunk);
    return !outbox.isFull;
  }

  end(chunk: Buffer | undefined, trailers: HeaderList | undefined): void {
    if (this.#state !== 'serving') return;
    if (chunk !== undefined) this.write(chunk);
    if (this.#replyFraming === CHUNKED) writeLastChunk(this.#channel.outbox, trailers);
    this.#exchange = undefined;
    if (!this.#keepAlive || this.#server.state === 'closing' || this.#body?.state === 'broken') {
      this.#close();
      return;
    }
    if (this.#isBodyPending) this.#beginLingering('skipping body');
    else this.#beginIdling();
    // The request that is ending still has its log phase to run.
    if (this.#channel.reader.unreadBytes > 0) queueMicrotask(this.#advance);
  }

  abort(): void {
    const { socket, outbox, isSecure } = this.#channel;
    this.#leave();
    outbox.flush();
    // A clean close would end such a body. TLS shows the cut by leaving out its closing alert.
    if (this.#replyFraming === UNTIL_CLOSE && !isSecure && socket.writable) socket.resetAndDestroy();
    else socket.destroy();
  }

  retire(): void {
    this.#keepAlive = false;
  }

  upgrade(headers: HeaderList): Duplex | undefined {
    if (this.#state !== 'serving' || this.#channel.socket.destroyed) return undefined;
    this.#leave();
    this.#channel.isFromClient = false;
    writeReplyHead(this.#channel.outbox, 101, headers);
    return new UpgradedStream(this.#channel);
  }

  onConnectionClose(listener: () => void): void {
    const { socket } = this.#channel;
    if (socket.destroyed) queueMicrotask(listener);
    else socket.once('close', listener);
  }

  closeIfIdle(): void {
    const { queuedReads, reader } = this.#channel;
    if (this.#state === 'idle' && queuedReads === 0 && reader.isBlank) this.#close();
  }

  expire(): void {
    this.#server.deadlines.watch(this);
    if (this.#state === 'reading head') this.#refuse(408);
    else if (this.#state === 'skipping body' && !this.#channel.outbox.isEmpty) this.#close();
    else this.#channel.destroy();
  }

  onInput(): void {
    if (this.#state === 'skipping body' || this.#state === 'lingering')
      this.deadline = Math.min(performance.now() + LINGER_TIME, this.#lingerUntil);
    this.#advance();
  }

  onDrain(): void {
    if (this.#exchange === undefined) this.#advance();
    else this.#exchange.onDrain();
  }

  /** As with nginx and Node, a client that stops sending has left. */
  onEnd(): void {
    const { socket, outbox } = this.#channel;
    outbox.flush();
    if (this.#state === 'serving') {
      socket.destroy();
      return;
    }
    this.#stopReading();
    socket.destroySoon();
  }

  onClose(): void {
    const exchange = this.#exchange;
    this.#leave();
    exchange?.onClientGone();
  }

  get #isBodyPending(): boolean {
    return this.#body !== undefined && this.#body.state !== 'ended';
  }

  readonly #onBodyWanted = (): void => {
    if (this.#state === 'serving' || this.#state === 'gathering body') this.#advance();
  };

  /** Makes all the progress that the unread input allows. */
  readonly #advance = (): void => {
    if (this.#isAdvancing) return;
    this.#isAdvancing = true;
    try {
      while (this.#step());
    } catch (error) {
      if (error instanceof MalformedMessage) {
        this.#refuse(error.status);
      } else {
        this.#channel.destroy();
        throw error;
      }
    } finally {
      this.#isAdvancing = false;
    }
    if (this.#state === 'gone') return;
    if (this.#state === 'reading head' || this.#channel.reader.unreadBytes < MOST_UNREAD_BYTES) this.#channel.resume();
    else this.#channel.pause();
  };

  /** True if another step may be possible. */
  #step(): boolean {
    const state = this.#state;
    const { reader, outbox } = this.#channel;
    switch (state) {
      case 'idle':
        // A client that does not read its replies gets no more of them.
        return reader.unreadBytes > 0 && !outbox.isFull && this.#readHead();
      case 'reading head':
        return this.#readHead();
      case 'gathering body':
        if (this.#head === undefined || !this.#body?.gather()) return false;
        this.#start(this.#head, this.#body.open());
        return true;
      case 'serving':
        this.#body?.stream();
        return this.#state !== state;
      case 'skipping body':
        reader.readBody();
        if (reader.state === 'head') this.#beginIdling();
        return this.#state !== state;
      case 'closing':
      case 'lingering':
        reader.readRest();
        return false;
      case 'gone':
        return false;
    }
  }

  #readHead(): boolean {
    const { reader } = this.#channel;
    const head = reader.readHead(parseRequestHead);
    if (head === undefined) {
      if (this.#state === 'idle' && !reader.isBlank) {
        this.#state = 'reading head';
        this.#waitAtMost(this.#server.limits.headerTime);
      }
      return false;
    }
    this.deadline = NEVER;
    if (head.framing === 0) {
      this.#start(head, undefined);
    } else {
      this.#state = 'gathering body';
      this.#head = head;
      this.#body = new RequestBody(reader, head, this.#onBodyWanted);
    }
    return true;
  }

  #start(head: RequestHead, body: Buffer | BodySource | undefined): void {
    const { method, target, httpVersion, headers, size, upgrade } = head;
    this.#state = 'serving';
    this.#head = undefined;
    this.#version = httpVersion;
    this.#keepAlive = head.keepAlive && ++this.#requests < this.#server.limits.keepAliveRequests;
    this.#owesContinue = head.expectsContinue;
    this.#replyFraming = undefined;
    const connection = this.#connection;
    const length = body !== undefined && Buffer.isBuffer(body) ? body.length : head.length;
    const request = { connection, method, target, httpVersion, headers, headBytes: size, body, length, upgrade };
    this.#exchange = this.#server.accept(request, this);
    this.#exchange.start();
  }

  #beginIdling(): void {
    if (this.#server.state === 'closing') {
      this.#close();
      return;
    }
    this.#state = 'idle';
    this.#body = undefined;
    this.deadline = roughNow() + this.#server.limits.keepAliveTime;
  }

  #beginLingering(state: 'skipping body' | 'lingering'): void {
    this.#state = state;
    this.#lingerUntil = performance.now() + LONGEST_LINGER;
    this.#waitAtMost(LINGER_TIME);
  }

  #refuse(status: number): void {
    // A request whose body is skipped has had its reply.
    if (this.#state !== 'skipping body') this.#channel.outbox.writeText(refusal(status));
    this.#close(true);
  }

  #close(isInputLeft = this.#isBodyPending || !this.#channel.reader.isBlank || this.#channel.queuedReads > 0): void {
    const channel = this.#channel;
    this.#stopReading();
    channel.outbox.whenFlushed(() => {
      if (isInputLeft) channel.socket.end(() => this.#state === 'closing' && this.#beginLingering('lingering'));
      // With nothing left either way, closing alone spares a system call and several callbacks.
      else if (channel.outbox.isEmpty && !channel.isSecure) channel.destroy();
      else channel.socket.destroySoon();
    });
  }

  #stopReading(): void {
    this.#state = 'closing';
    this.#waitAtMost(this.#server.limits.keepAliveTime);
    this.#channel.reader.readRest();
    this.#channel.resume();
  }

  #leave(): void {
    this.#state = 'gone';
    this.#exchange = undefined;
    this.#server.deadlines.forget(this);
  }

  #waitAtMost(time: number): void {
    this.deadline = performance.now() + time;
  }
}
