// A turn of the event loop does all its reads, then serves what they brought, then does all its writes. A system call
// cools the processor's caches, so this lets the requests' code run back to back.
import { Buffer } from 'node:buffer';
import { performance } from 'node:perf_hooks';
import { Backlog, type Waiter } from './backlog.ts';
import { withWritesHeld } from './outbox.ts';
import { readBuffer } from './socket-insides.ts';
import { copyToSpare } from './spare-buffers.ts';
import { setBytes } from './words.ts';

const PAGE_BYTES = 64 * 1024;
/** A larger read is served at once, so that its reader can stop the next one. */
export const LARGEST_QUEUED = 8 * 1024;
const MOST_QUEUED = 256;

export interface Reader {
  /** The bytes from `start` to `end` never change, so the reader may keep them. */
  take(bytes: Buffer, start: number, end: number): void;
}

interface Read {
  readonly reader: Reader;
  readonly bytes: Buffer;
  readonly start: number;
  readonly end: number;
}

const readMemory = readBuffer.buffer;
/** Small reads are copied here, one after another. */
let page = Buffer.allocUnsafeSlow(PAGE_BYTES);
let used = 0;
let queued: Read[] = [];
let served = 0;
let servingSince = 0;
let isTurnDue = false;
const backlog = new Backlog();

/** For idle timeouts, which may end a little early. It reads the clock once for all the requests of a turn. */
export const roughNow = (): number => servingSince || performance.now();

/** Gives the reader a copy of the read that has just filled `readBuffer`, now or later in this turn. */
export function receive(reader: Reader, size: number): void {
  if (size > LARGEST_QUEUED) {
    const bytes = Buffer.allocUnsafe(size);
    readBuffer.copy(bytes, 0, 0, size);
    queued.push({ reader, bytes, start: 0, end: size });
    serveQueue();
    return;
  }
  copyToPage(size);
  enqueue(reader, page, used - size, used);
}

/** The same for a large read of a request, in a buffer that can be reused. The first `apart` bytes are given by themselves. */
export function receiveUpload(reader: Reader, size: number, apart: number): void {
  if (apart > 0) {
    copyToPage(apart);
    queued.push({ reader, bytes: page, start: used - apart, end: used });
  }
  queued.push({ reader, bytes: copyToSpare(readBuffer, apart, size), start: 0, end: size - apart });
  serveQueue();
}

function copyToPage(size: number): void {
  if (used + size > PAGE_BYTES) {
    page = Buffer.allocUnsafeSlow(PAGE_BYTES);
    used = 0;
  }
  setBytes.call(page, new Uint8Array(readMemory, 0, size), used);
  used += size;
}

/** Gives the reader bytes that never change, later in this turn. */
export function enqueue(reader: Reader, bytes: Buffer, start: number, end: number): void {
  if (queued.push({ reader, bytes, start, end }) >= MOST_QUEUED) serveReads();
  else if (!isTurnDue) askForTurn();
}

/** Calls the waiter after this turn's other reads, or in a later turn if many wait. */
export function postpone(waiter: Waiter): void {
  backlog.add(waiter, roughNow());
  if (!isTurnDue) askForTurn();
}

function askForTurn(): void {
  isTurnDue = true;
  setImmediate(serveTurn);
}

const serveBacklog = (): void => backlog.serveSome(reportStray);

function serveTurn(): void {
  try {
    serveReads();
    if (!backlog.isEmpty) withWritesHeld(serveBacklog);
  } finally {
    isTurnDue = false;
    if (queued.length > 0 || !backlog.isEmpty) askForTurn();
  }
}

/** Call it before acting on a socket's end or error, which must not overtake its bytes. */
export function serveReads(): void {
  if (queued.length > 0) withWritesHeld(serveQueue);
}

function serveQueue(): void {
  servingSince = performance.now();
  for (let read = queued[served]; read !== undefined; read = queued[served]) {
    served++;
    try {
      read.reader.take(read.bytes, read.start, read.end);
    } catch (error) {
      reportStray(error);
    }
  }
  queued = [];
  served = 0;
  servingSince = 0;
}

/** The error is logged as any stray one is, and the other connections are still served. */
function reportStray(error: unknown): void {
  queueMicrotask(() => {
    throw error;
  });
}
