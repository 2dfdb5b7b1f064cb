import type { Buffer } from 'node:buffer';
import type { Socket } from 'node:net';
import { enqueue, type Reader, receive, serveReads } from '../io/inbox.ts';
import { Outbox } from '../io/outbox.ts';
import { readIntoBuffer } from '../io/socket-insides.ts';
import { MessageReader } from './message-reader.ts';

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
export class Channel implements Reader {
  readonly socket: Socket;
  readonly outbox: Outbox;
  readonly reader: MessageReader;
  owner: ChannelOwner;
  /** Reads that wait in the inbox. */
  queuedReads = 0;
  /** Set as soon as the end is known, before the last input is served. */
  hasEnded = false;
  /** For a socket that outlives failed writes. */
  writeError: Error | undefined = undefined;
  #isPaused = false;

  /** The caller listens for the socket's errors. */
  constructor(socket: Socket, mostHeadBytes: number, owner: ChannelOwner) {
    this.socket = socket;
    this.outbox = new Outbox(socket);
    this.reader = new MessageReader(mostHeadBytes);
    this.owner = owner;
    socket
      .on('drain', () => this.owner.onDrain())
      .on('end', () => this.#finishInput().onEnd())
      .on('close', () => this.#finishInput().onClose());
  }

  /** Call it once the socket is connected. */
  startReading(): void {
    const { socket } = this;
    const onData = (chunk: Buffer): void => {
      this.queuedReads++;
      enqueue(this, chunk, 0, chunk.length);
    };
    const onRead = (size: number): boolean => {
      this.queuedReads++;
      receive(this, size);
      return true;
    };
    // What the stream holds comes first, or later bytes could overtake it.
    while (socket.readableLength > 0) onData(socket.read());
    if (!readIntoBuffer(socket, onRead)) socket.on('data', onData);
    socket.resume();
  }

  take(bytes: Buffer, start: number, end: number): void {
    this.queuedReads--;
    this.reader.push(bytes, start, end);
    this.owner.onInput();
  }

  pause(): void {
    if (this.#isPaused) return;
    this.#isPaused = true;
    this.socket.pause();
  }

  resume(): void {
    if (!this.#isPaused) return;
    this.#isPaused = false;
    this.socket.resume();
  }

  /** Returns the owner, which the last input may have changed. */
  #finishInput(): ChannelOwner {
    this.hasEnded = true;
    if (this.queuedReads > 0) serveReads();
    return this.owner;
  }
}
