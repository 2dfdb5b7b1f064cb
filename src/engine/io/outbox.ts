import { Buffer } from 'node:buffer';
import type { Socket } from 'node:net';
import { BareSocket, streamOf } from './bare-socket.ts';
import { countAsWriting, type StreamHandle, writableHandleOf, writeToHandle } from './handles.ts';
import { latin1Of, setBytes, viewOf } from './words.ts';

/** The most that `reserve` gives. Longer texts and buffers go to the socket from where they lie. */
export const LARGEST_STAGED = 16 * 1024;
/** For all the outboxes of a thread together. Past it, they write before the turn has ended. */
const MOST_HELD_BYTES = 256 * 1024;
/** A loop copies a short text sooner than a call into Node does. */
const LONGEST_LOOPED = 24;

/** Where one outbox at a time puts its bytes together. Write only where `reserve` says. */
export const staging: Buffer = Buffer.allocUnsafeSlow(MOST_HELD_BYTES);
export const stagingView: DataView = viewOf(staging);
/** Whose bytes are in `staging`, and how many. */
let stager: Outbox | undefined;
let staged = 0;
/** What outboxes have taken out of `staging` since all were last flushed. */
let unstaged = 0;
let holders: Outbox[] = [];
let flushed = 0;
let isFlushDue = false;

/** If one holder throws, the next call goes on with the others. */
function flushAll(): void {
  Outbox.writeBackToBack(holders);
  while (flushed < holders.length) holders[flushed++]?.flush();
  holders = [];
  flushed = 0;
  unstaged = 0;
}

function flushWhenDue(): void {
  isFlushDue = false;
  flushAll();
}

/** Writes what `work` wrote as soon as it returns, and not at the end of the turn. */
export function withWritesHeld(work: () => void): void {
  const wasDue = isFlushDue;
  isFlushDue = true;
  work();
  isFlushDue = wasDue;
  flushAll();
}

/** Puts latin1 text into reserved room, and returns where it ends. */
export function stageText(text: string, from: number): number {
  const { length } = text;
  if (length > LONGEST_LOOPED) staging.write(text, from, length, 'latin1');
  else for (let at = 0; at < length; at++) staging[from + at] = text.charCodeAt(at);
  return from + length;
}

/**
 * Gathers a socket's small writes, and sends them in one write when the turn's work is done, even if other sockets
 * were written to in between.
 */
export class Outbox {
  readonly #socket: Socket | BareSocket;
  /** What it holds, as latin1, but for what is still in `staging`. */
  #text = '';
  /** Set while the socket's own queue is known to be empty, so that a write can pass it by. */
  #handle: StreamHandle | undefined = undefined;
  #afterFlush: (() => void) | undefined = undefined;

  constructor(socket: Socket | BareSocket) {
    this.#socket = socket;
  }

  /**
   * Sends the text of those that have a handle at hand. A system call cools the processor's caches, so all that the
   * writes need is collected first.
   */
  static writeBackToBack(outboxes: readonly Outbox[]): void {
    if (stager !== undefined) stager.#leaveStaging();
    const writes: { outbox: Outbox; handle: StreamHandle; text: string }[] = [];
    for (const outbox of outboxes) {
      if (outbox.#handle === undefined || outbox.#text === '') continue;
      writes.push({ outbox, handle: outbox.#handle, text: outbox.#text });
      outbox.#text = '';
    }
    for (const { outbox, handle, text } of writes) {
      const outcome = writeToHandle(handle, text, undefined);
      if (outcome !== 'sent') outbox.#leaveToStream(outcome === 'queued' ? handle : undefined, text, undefined);
    }
  }

  get isHolding(): boolean {
    return this.#text !== '' || (stager === this && staged > 0);
  }

  /** The system has taken all that was written. */
  get isEmpty(): boolean {
    return !this.isHolding && (this.#handle !== undefined || this.#socket.writableLength === 0);
  }

  /** No buffer that it was given is still in use. */
  get hasLetGo(): boolean {
    return this.#handle !== undefined;
  }

  /** Write no more until the socket's `drain`. */
  get isFull(): boolean {
    return this.#handle === undefined && this.#socket.writableNeedDrain;
  }

  /** Where in `staging` up to `size` bytes may be put. Call `commit` before writing to any outbox again. */
  reserve(size: number): number {
    if (stager !== this || unstaged + staged + size > MOST_HELD_BYTES) this.#takeStaging(size);
    return staged;
  }

  /** The reserved room has been filled up to `end`. */
  commit(end: number): void {
    staged = end;
  }

  /** `text` is latin1. */
  writeText(text: string): void {
    if (text.length > LARGEST_STAGED) this.#send(Buffer.from(text, 'latin1'));
    else this.commit(stageText(text, this.reserve(text.length)));
  }

  writeBytes(bytes: Buffer): void {
    if (bytes.length > LARGEST_STAGED) {
      this.#send(bytes);
    } else {
      const at = this.reserve(bytes.length);
      setBytes.call(staging, bytes, at);
      this.commit(at + bytes.length);
    }
  }

  /** Call it before ending the socket or handing it over. */
  flush(): void {
    if (this.isHolding) this.#send(undefined);
    const then = this.#afterFlush;
    this.#afterFlush = undefined;
    then?.();
  }

  /** Calls `then` once what it holds has been flushed, which is within this turn. `then` must write to no outbox. */
  whenFlushed(then: () => void): void {
    if (this.isHolding) this.#afterFlush = then;
    else then();
  }

  /** Sends what it holds, and then `more`. */
  #send(more: Buffer | undefined): void {
    if (stager === this) this.#leaveStaging();
    const socket = this.#socket;
    const text = this.#text;
    this.#text = '';
    if (this.#handle === undefined && socket.writableLength === 0)
      this.#handle = socket instanceof BareSocket ? socket.handle : writableHandleOf(socket);
    const handle = this.#handle;
    const outcome = handle && writeToHandle(handle, text, more);
    if (outcome !== 'sent') this.#leaveToStream(outcome === 'queued' ? handle : undefined, text, more);
  }

  /** `busy` is a handle that has queued the write. If the handle has failed, the stream fails too, and reports it. */
  #leaveToStream(busy: StreamHandle | undefined, text: string, more: Buffer | undefined): void {
    this.#handle = undefined;
    if (this.#socket.destroyed) return;
    const stream = streamOf(this.#socket);
    if (busy !== undefined) {
      countAsWriting(stream, busy);
      return;
    }
    stream.cork();
    if (text !== '') stream.write(text, 'latin1');
    if (more !== undefined) stream.write(more);
    stream.uncork();
  }

  #leaveStaging(): void {
    this.#text += latin1Of(staging, 0, staged);
    unstaged += staged;
    staged = 0;
    stager = undefined;
  }

  #takeStaging(size: number): void {
    if (stager !== undefined) stager.#leaveStaging();
    if (unstaged + size > MOST_HELD_BYTES) flushAll();
    if (!this.isHolding) holders.push(this);
    stager = this;
    if (!isFlushDue) setImmediate(flushWhenDue);
    isFlushDue = true;
  }
}
