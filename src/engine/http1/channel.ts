import type { Buffer } from 'node:buffer';
import type { Socket } from 'node:net';
import { TLSSocket } from 'node:tls';
import { type BareOwner, BareSocket, streamOf } from '../io/bare-socket.ts';
import { enqueue, LARGEST_QUEUED, postpone, type Reader, receive, receiveUpload, serveReads } from '../io/inbox.ts';
import { Outbox } from '../io/outbox.ts';
import { type PacedConnection, PacedInput } from '../io/paced-input.ts';
import { readIntoBuffer } from '../io/socket-insides.ts';
import { MessageReader } from './message-reader.ts';

/** Most heads fit in this. Kept apart from it, the rest of a large read is all body. */
const HEAD_BYTES = 2048;
/** More input than this never waits for a turn. */
const MOST_POSTPONED_BYTES = 4096;

/** An end or a close is told only after all the input before it. */
export interface ChannelOwner {
  /** The channel's reader has more. */
  onInput(): void;
  onDrain(): void;
  /** The peer closed its side in good order. */
  onEnd(): void;
  onClose(): void;
}

/** The socket of a client or a backend, read through the inbox and written through an outbox. */
export class Channel implements Reader, PacedConnection, BareOwner {
  readonly outbox: Outbox;
  readonly reader: MessageReader;
  owner: ChannelOwner;
  /** Reads that wait in the inbox. */
  queuedReads = 0;
  /** Set as soon as the end is known, before the last input is served. */
  hasEnded = false;
  /** For a socket that outlives failed writes. */
  writeError: Error | undefined = undefined;
  /** Its input is requests. */
  isFromClient = false;
  readonly #socket: Socket | BareSocket;
  #isPaused = false;
  #paced: PacedInput | undefined = undefined;
  /** The reader has input that the owner has not heard of. */
  #hasNews = false;

  /** The caller listens for the socket's errors. */
  constructor(socket: Socket | BareSocket, mostHeadBytes: number, owner: ChannelOwner) {
    this.#socket = socket;
    this.outbox = new Outbox(socket);
    this.reader = new MessageReader(mostHeadBytes);
    this.owner = owner;
    if (!(socket instanceof BareSocket)) this.#listenTo(socket);
  }

  /** It makes a stream of a bare socket, so the usual path of a request does without it. */
  get socket(): Socket {
    return streamOf(this.#socket);
  }

  get isSecure(): boolean {
    return this.#socket instanceof TLSSocket;
  }

  get isWaitingForTurn(): boolean {
    return this.#paced?.isWaiting === true;
  }

  /** Call it once the socket is connected. */
  startReading(): void {
    if (this.#socket instanceof BareSocket) this.#socket.readBy(this);
    else this.#readFrom(this.#socket);
  }

  destroy(): void {
    this.#socket.destroy();
  }

  onRead(size: number): void {
    this.queuedReads++;
    if (size <= LARGEST_QUEUED || !this.isFromClient) {
      receive(this, size);
    } else if (this.reader.state === 'head') {
      this.queuedReads++;
      receiveUpload(this, size, HEAD_BYTES);
    } else {
      receiveUpload(this, size, 0);
    }
  }

  /** Only a client's socket is bare, and one that stops sending has left. With nothing on its way, it needs no stream. */
  onInputOver(): void {
    if (this.queuedReads === 0 && this.outbox.isEmpty) this.destroy();
  }

  onStream(socket: Socket): void {
    this.#listenTo(socket);
    // `resume` would otherwise do this in the next tick, and undo a `pause` that came between.
    socket.read(0);
    this.#readFrom(socket);
  }

  onClose(): void {
    this.#finishInput().onClose();
  }

  take(bytes: Buffer, start: number, end: number): void {
    this.queuedReads--;
    this.reader.push(bytes, start, end);
    this.#hasNews = true;
    if (this.#paced?.isOn && this.reader.unreadBytes <= MOST_POSTPONED_BYTES) this.#paced.onRead();
    else this.serveInput();
  }

  /** Its input is now the events of a long stream, which may wait behind other requests. */
  startPacing(): void {
    this.#paced ??= new PacedInput(this, postpone);
    this.#paced.start();
  }

  stopPacing(): void {
    this.#paced?.stop();
  }

  pause(): void {
    if (this.#isPaused) return;
    this.#isPaused = true;
    this.updateReading();
  }

  resume(): void {
    if (!this.#isPaused) return;
    this.#isPaused = false;
    this.updateReading();
  }

  updateReading(): void {
    if (this.#isPaused || this.#paced?.isUnread) this.socket.pause();
    else this.socket.resume();
  }

  serveInput(): boolean {
    if (!this.#hasNews) return false;
    this.#hasNews = false;
    this.owner.onInput();
    return true;
  }

  #listenTo(socket: Socket): void {
    socket
      .on('drain', () => this.owner.onDrain())
      .on('end', () => this.#finishInput().onEnd())
      .on('close', () => this.onClose());
  }

  #readFrom(socket: Socket): void {
    const onData = (chunk: Buffer): void => {
      this.queuedReads++;
      enqueue(this, chunk, 0, chunk.length);
    };
    // What the stream holds comes first, or later bytes could overtake it.
    while (socket.readableLength > 0) onData(socket.read());
    if (!readIntoBuffer(socket, this)) socket.on('data', onData);
    socket.resume();
  }

  /** Returns the owner, which the last input may have changed. */
  #finishInput(): ChannelOwner {
    this.hasEnded = true;
    if (this.queuedReads > 0) serveReads();
    this.serveInput();
    return this.owner;
  }
}
