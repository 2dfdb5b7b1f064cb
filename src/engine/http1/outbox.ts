import { Buffer } from 'node:buffer';
import { writeSync } from 'node:fs';
import type { Socket } from 'node:net';
import type { HeaderList } from '../../sdk/headers.ts';
import { lastRead } from './fields.ts';
import { descriptorOf } from './socket-insides.ts';
import { copyWords, viewOf } from './words.ts';

/** More than this goes to the socket from where it lies. */
const LARGEST_STAGED = 16 * 1024;
const COLON_SPACE = 0x3a20;
const CR_LF = 0x0d0a;

/** What every outbox of this thread holds, one after another. */
const staging = Buffer.allocUnsafeSlow(256 * 1024);
const stagingView = viewOf(staging);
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

/** Returns where the text ends. */
function stage(text: string, from: number): number {
  const { length } = text;
  for (let at = 0; at < length; at++) staging[from + at] = text.charCodeAt(at);
  return from + length;
}

function stageField(name: string, value: string): void {
  const nameEnd = stage(name, staged);
  stagingView.setUint16(nameEnd, COLON_SPACE);
  stagingView.setUint16(stage(value, nameEnd + 2), CR_LF);
}

/** Gathers a socket's small writes, and sends them in one system call when the turn's work is done. */
export class Outbox {
  readonly #socket: Socket;
  /** Its part of `staging`. */
  #start = 0;
  #end = 0;
  /** Set while the socket's own queue is known to be empty, so that a write can pass it by. */
  #descriptor = -1;

  constructor(socket: Socket) {
    this.#socket = socket;
  }

  get isHolding(): boolean {
    return this.#end > this.#start;
  }

  /** The system has taken all that was written. */
  get isEmpty(): boolean {
    return !this.isHolding && (this.#descriptor >= 0 || this.#socket.writableLength === 0);
  }

  /** Write no more until the socket's `drain`. */
  get isFull(): boolean {
    return this.#descriptor < 0 && this.#socket.writableNeedDrain;
  }

  /** `text` is latin1. */
  writeText(text: string): void {
    if (text.length > LARGEST_STAGED) {
      this.#stream(Buffer.from(text, 'latin1'));
    } else {
      this.#makeRoom(text.length);
      this.#end = staged = stage(text, staged);
    }
  }

  writeFields({ wire }: HeaderList): void {
    let next = 0;
    for (let at = 0; at < wire.length; at += 3) {
      const name = wire[at + 1] ?? '';
      const value = wire[at + 2] ?? '';
      const size = name.length + value.length + 4;
      if (size > LARGEST_STAGED) {
        this.writeText(`${name}: ${value}\r\n`);
        continue;
      }
      this.#makeRoom(size);
      // Most fields leave as they came, and copying their bytes is several times faster than encoding them.
      const found = lastRead.find(name, value, next);
      if (found < 0) {
        stageField(name, value);
      } else {
        copyWords(lastRead.view, lastRead.startOf(found), stagingView, staged, size);
        next = found + 1;
      }
      this.#end = staged += size;
    }
  }

  writeBytes(bytes: Buffer): void {
    if (bytes.length > LARGEST_STAGED) {
      this.#stream(bytes);
    } else {
      this.#makeRoom(bytes.length);
      staging.set(bytes, staged);
      this.#end = staged += bytes.length;
    }
  }

  /** Call it before ending the socket or handing it over. */
  flush(): void {
    if (!this.isHolding) return;
    const socket = this.#socket;
    if (this.#descriptor < 0 && socket.writableLength === 0) this.#descriptor = descriptorOf(socket);
    if (this.#descriptor >= 0 && !socket.pending) {
      try {
        this.#start += writeSync(this.#descriptor, staging, this.#start, this.#end - this.#start);
      } catch {
        // The stream waits if the socket is full, and reports any other cause.
      }
    }
    if (this.isHolding) this.#stream(undefined);
  }

  /** Gives what it holds, and then `more`, to the socket's own queue. */
  #stream(more: Buffer | undefined): void {
    const socket = this.#socket;
    const held = staging.toString('latin1', this.#start, this.#end);
    this.#start = this.#end;
    this.#descriptor = -1;
    if (socket.destroyed) return;
    socket.cork();
    if (held !== '') socket.write(held, 'latin1');
    if (more !== undefined) socket.write(more);
    socket.uncork();
  }

  /** Afterwards its part ends at `staged`, with `size` bytes free behind it. */
  #makeRoom(size: number): void {
    if (this.#end !== staged || !this.isHolding || staged + size > staging.length) this.#beginPart(size);
  }

  #beginPart(size: number): void {
    this.flush();
    if (staged + size > staging.length) flushAll();
    this.#start = this.#end = staged;
    holders.push(this);
    if (!isFlushDue) setImmediate(flushWhenDue);
    isFlushDue = true;
  }
}
