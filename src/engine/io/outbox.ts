import { Buffer } from 'node:buffer';
import { writeSync, writevSync } from 'node:fs';
import type { Socket } from 'node:net';
import { BareSocket, streamOf } from './bare-socket.ts';
import { descriptorOf } from './socket-insides.ts';
import { viewOf } from './words.ts';

/** The most that `reserve` gives. Longer texts and buffers go to the socket from where they lie. */
export const LARGEST_STAGED = 16 * 1024;
const STAGING_BYTES = 256 * 1024;
/** A loop copies a short text sooner than a call into Node does. */
const LONGEST_LOOPED = 24;

/** What every outbox of this thread holds, one part after another. Write only where `reserve` says. */
export const staging: Buffer = Buffer.allocUnsafeSlow(STAGING_BYTES);
export const stagingView: DataView = viewOf(staging);
/** An outbox that has several parts joins them here, for one write. */
const joined = Buffer.allocUnsafeSlow(STAGING_BYTES);
let staged = 0;
let holders: Outbox[] = [];
let flushed = 0;
let isFlushDue = false;

/** `staging` is reused only once every holder has let go, even if one of them throws. */
function flushAll(): void {
  while (flushed < holders.length) holders[flushed++]?.flush();
  holders = [];
  flushed = 0;
  staged = 0;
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

/** Returns how many bytes the system took. */
function writeAtOnce(descriptor: number, source: Buffer, start: number, end: number, more: Buffer | undefined): number {
  try {
    if (more === undefined) return writeSync(descriptor, source, start, end - start);
    return start === end ? writeSync(descriptor, more) : writevSync(descriptor, [source.subarray(start, end), more]);
  } catch {
    // The stream waits if the socket is full, and reports any other cause.
    return 0;
  }
}

/**
 * Gathers a socket's small writes, and sends them in one write when the turn's work is done, even if other sockets
 * were written to in between.
 */
export class Outbox {
  readonly #socket: Socket | BareSocket;
  /** Its latest part of `staging`. */
  #start = 0;
  #end = 0;
  /** The start and end of each earlier part. */
  #earlier: number[] | undefined = undefined;
  /** Set while the socket's own queue is known to be empty, so that a write can pass it by. */
  #descriptor = -1;
  #afterFlush: (() => void) | undefined = undefined;

  constructor(socket: Socket | BareSocket) {
    this.#socket = socket;
  }

  get isHolding(): boolean {
    return this.#end > this.#start || this.#earlier !== undefined;
  }

  /** The system has taken all that was written. */
  get isEmpty(): boolean {
    return !this.isHolding && (this.#descriptor >= 0 || this.#socket.writableLength === 0);
  }

  /** No buffer that it was given is still in use. */
  get hasLetGo(): boolean {
    return this.#descriptor >= 0;
  }

  /** Write no more until the socket's `drain`. */
  get isFull(): boolean {
    return this.#descriptor < 0 && this.#socket.writableNeedDrain;
  }

  /** Where in `staging` up to `size` bytes may be put. Call `commit` before writing to any outbox again. */
  reserve(size: number): number {
    if (this.#end !== staged || this.#end === this.#start || staged + size > STAGING_BYTES) this.#beginPart(size);
    return staged;
  }

  /** The reserved room has been filled up to `end`. */
  commit(end: number): void {
    this.#end = staged = end;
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
      staging.set(bytes, at);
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
    const socket = this.#socket;
    const earlier = this.#earlier;
    const source = earlier === undefined ? staging : joined;
    let start = earlier === undefined ? this.#start : 0;
    const end = earlier === undefined ? this.#end : this.#join(earlier);
    this.#start = this.#end;
    this.#earlier = undefined;
    if (this.#descriptor < 0 && socket.writableLength === 0)
      this.#descriptor = socket instanceof BareSocket ? socket.descriptor : descriptorOf(socket);
    let rest = more;
    if (this.#descriptor >= 0 && !socket.destroyed) {
      start += writeAtOnce(this.#descriptor, source, start, end, more);
      if (more !== undefined && start > end) rest = start - end < more.length ? more.subarray(start - end) : undefined;
    }
    if (start >= end && rest === undefined) return;
    this.#descriptor = -1;
    if (socket.destroyed) return;
    const stream = streamOf(socket);
    stream.cork();
    if (start < end) stream.write(source.toString('latin1', start, end), 'latin1');
    if (rest !== undefined) stream.write(rest);
    stream.uncork();
  }

  /** Copies its parts to `joined`, and returns their size. */
  #join(parts: number[]): number {
    parts.push(this.#start, this.#end);
    let size = 0;
    for (let at = 0; at < parts.length; at += 2) size += staging.copy(joined, size, parts[at], parts[at + 1]);
    return size;
  }

  #beginPart(size: number): void {
    if (staged + size > STAGING_BYTES) flushAll();
    if (!this.isHolding) holders.push(this);
    else if (this.#earlier === undefined) this.#earlier = [this.#start, this.#end];
    else this.#earlier.push(this.#start, this.#end);
    this.#start = this.#end = staged;
    if (!isFlushDue) setImmediate(flushWhenDue);
    isFlushDue = true;
  }
}
