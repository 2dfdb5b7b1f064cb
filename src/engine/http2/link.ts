import type { Buffer } from 'node:buffer';
import type { Socket } from 'node:net';
import { performance } from 'node:perf_hooks';
import { Deadlines, type Expiring } from '../deadlines.ts';
import { type Reader, receive, serveReads } from '../io/inbox.ts';
import { Outbox } from '../io/outbox.ts';
import { type ReadListener, readIntoBuffer } from '../io/socket-insides.ts';
import { LINGER_TIME } from '../limits.ts';
import { FloodError } from './errors.ts';

/** No DATA is written while this much waits. It is above a socket's high-water mark, so `drain` will follow. */
const CONGESTED_BYTES = 128 * 1024;
/** Heads and control frames have no window, so this bounds them. */
export const MOST_UNREAD_BYTES = 4 * 1024 * 1024;
/** A peer that is cut off gets this long to read why, and this much of what it still sends is read. */
const CUT_OFF_TIME = 1000;
const MOST_DROPPED_BYTES = 256 * 1024;
const SWEEP_INTERVAL = 250;

const deadlines = new Deadlines(SWEEP_INTERVAL);

/** What these throw goes to `onError`. */
export interface LinkOwner {
  readonly writtenBytes: number;
  onInput(bytes: Buffer, start: number, end: number): void;
  /** No more input is at hand. */
  onInputDone(): void;
  onWritable(): void;
  /** Called soon after input or `wake`, and again at the time that it returns. */
  checkTimes(now: number): number;
  onError(error: unknown): void;
  /** Called once, when the link stops serving for any reason. */
  onLost(cause: string): void;
}

/** The socket under an HTTP/2 connection: its reads, its backlog of output, its clock and its closing. */
export class Link implements Reader, ReadListener, Expiring {
  readonly socket: Socket;
  readonly outbox: Outbox;
  deadline = 0;
  slot = -1;
  heardAt: number = performance.now();
  isOpen = true;
  readonly #owner: LinkOwner;
  readonly #patience: number;
  #queuedReads = 0;
  #droppedBytes = 0;
  #destroyAt = Number.POSITIVE_INFINITY;
  /** How much the system had taken when the output was last seen to move, and when that was. */
  #takenBytes = Number.NaN;
  #takenAt = 0;

  /** `patience` is how long the peer may take none of the output. */
  constructor(socket: Socket, owner: LinkOwner, patience: number) {
    this.socket = socket;
    this.outbox = new Outbox(socket);
    this.#owner = owner;
    this.#patience = patience;
    deadlines.watch(this);
    socket
      .on('drain', this.#onWritable)
      .on('error', (error) => this.#onGone(error.message))
      // As with nginx, a peer that stops sending has left.
      .on('end', () => this.#onGone('the peer closed the connection'))
      .on('close', () => this.#onGone('the peer closed the connection'));
  }

  get isCongested(): boolean {
    return this.socket.writableLength >= CONGESTED_BYTES;
  }

  startReading(): void {
    const { socket } = this;
    const early: Buffer | null = socket.readableLength > 0 ? socket.read() : null;
    readIntoBuffer(socket, this);
    const onData = (chunk: Buffer): void => {
      this.#queuedReads++;
      this.take(chunk, 0, chunk.length);
    };
    socket.on('data', onData).resume();
    if (early !== null) onData(early);
  }

  onRead(size: number): void {
    this.#queuedReads++;
    receive(this, size);
  }

  take(bytes: Buffer, start: number, end: number): void {
    this.#queuedReads--;
    if (!this.isOpen) {
      this.#droppedBytes += end - start;
      if (this.#droppedBytes > MOST_DROPPED_BYTES) this.socket.pause();
      return;
    }
    this.heardAt = performance.now();
    this.wake();
    try {
      this.#owner.onInput(bytes, start, end);
      if (this.#queuedReads === 0) this.#owner.onInputDone();
      if (this.socket.writableLength > MOST_UNREAD_BYTES) throw new FloodError('unread_output');
    } catch (error) {
      this.#fail(error);
    }
  }

  wake(): void {
    this.deadline = 0;
  }

  callWritableSoon(): void {
    queueMicrotask(this.#onWritable);
  }

  expire(): void {
    const now = performance.now();
    const isStuck = this.#isStuck(now);
    if (isStuck) this.#fail(new FloodError('unread_output'));
    if (isStuck || now >= this.#destroyAt) {
      this.destroy('the peer does not read');
      return;
    }
    deadlines.watch(this);
    this.wake();
    try {
      const next = this.isOpen ? this.#owner.checkTimes(now) : 0;
      if (this.isOpen && this.outbox.isEmpty) this.deadline = next;
    } catch (error) {
      this.#fail(error);
    }
  }

  /** Lets all output leave. Input is dropped for a while, since closing on unread input would reset the connection. */
  close(): void {
    if (!this.isOpen) return;
    this.#end('the connection was closed', () => this.#destroyWithin(LINGER_TIME));
  }

  cut(cause: string): void {
    this.#destroyWithin(CUT_OFF_TIME);
    this.#end(cause);
  }

  destroy(cause: string): void {
    deadlines.forget(this);
    this.socket.destroy();
    this.#stop(cause);
  }

  #end(cause: string, onFlushed?: () => void): void {
    this.#stop(cause);
    this.outbox.flush();
    this.socket.end(onFlushed);
    this.wake();
  }

  #stop(cause: string): void {
    if (!this.isOpen) return;
    this.isOpen = false;
    this.#owner.onLost(cause);
  }

  #destroyWithin(time: number): void {
    this.#destroyAt = Math.min(this.#destroyAt, performance.now() + time);
  }

  #isStuck(now: number): boolean {
    this.outbox.flush();
    const waiting = this.socket.writableLength;
    const taken = waiting === 0 ? Number.NaN : this.#owner.writtenBytes - waiting;
    if (taken === this.#takenBytes) return now - this.#takenAt >= this.#patience;
    this.#takenBytes = taken;
    this.#takenAt = now;
    return false;
  }

  #fail(error: unknown): void {
    if (this.isOpen) this.#owner.onError(error);
  }

  #onGone(cause: string): void {
    if (this.#queuedReads > 0) serveReads();
    this.outbox.flush();
    this.destroy(cause);
  }

  readonly #onWritable = (): void => {
    try {
      this.#owner.onWritable();
    } catch (error) {
      this.#fail(error);
    }
  };
}
