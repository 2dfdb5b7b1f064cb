import { Buffer } from 'node:buffer';
import { ConnectionError, ERROR, FloodError, protocolError } from './errors.ts';
import {
  CLIENT_PREFACE,
  FLAG,
  FRAME,
  FRAME_HEADER_BYTES,
  LARGEST_WINDOW,
  MOST_FRAME_BYTES,
  SETTING,
  type Settings,
} from './frames.ts';

const MOST_CONTINUATIONS = 64;
const MOST_SETTINGS_IN_FRAME = 32;
const PRIORITY_BYTES = 5;
const NO_BYTES = Buffer.alloc(0);

/** Hears frames whose syntax is right. Payloads are given as a range of bytes that never change. */
export interface FrameHandler {
  /** `flowBytes` includes the padding. */
  onData(id: number, bytes: Buffer, start: number, end: number, flowBytes: number, isEnd: boolean): void;
  /** A whole header block. */
  onHeaders(id: number, bytes: Buffer, start: number, end: number, isEnd: boolean, dependsOnItself: boolean): void;
  onPriority(id: number, dependsOnItself: boolean): void;
  onReset(id: number, code: number): void;
  /** An acknowledgement has none. */
  onSettings(settings: Settings | undefined): void;
  onPing(payload: Buffer, isAck: boolean): void;
  onGoaway(lastId: number, code: number): void;
  onWindowUpdate(id: number, increment: number): void;
  onUnknownFrame(): void;
}

interface OpenBlock {
  readonly id: number;
  readonly isEnd: boolean;
  readonly dependsOnItself: boolean;
  readonly pieces: Buffer[];
  bytes: number;
}

const wrongSize = (frame: string): ConnectionError =>
  new ConnectionError(ERROR.frameSize, `a ${frame} frame has the wrong size`);

const uint31At = (bytes: Buffer, at: number): number =>
  (((bytes[at] ?? 0) & 0x7f) << 24) | ((bytes[at + 1] ?? 0) << 16) | ((bytes[at + 2] ?? 0) << 8) | (bytes[at + 3] ?? 0);

function frameBytesAt(bytes: Buffer, at: number): number {
  const length = ((bytes[at] ?? 0) << 16) | ((bytes[at + 1] ?? 0) << 8) | (bytes[at + 2] ?? 0);
  if (length > MOST_FRAME_BYTES) throw new ConnectionError(ERROR.frameSize, 'a frame is too large');
  return FRAME_HEADER_BYTES + length;
}

function readSettings(bytes: Buffer, start: number, end: number): [number, number][] {
  if ((end - start) % 6 !== 0) throw wrongSize('SETTINGS');
  if (end - start > 6 * MOST_SETTINGS_IN_FRAME) throw new FloodError('settings');
  const settings: [number, number][] = [];
  for (let at = start; at < end; at += 6) {
    const id = bytes.readUInt16BE(at);
    const value = bytes.readUInt32BE(at + 2);
    if (id === SETTING.initialWindowSize && value > LARGEST_WINDOW)
      throw new ConnectionError(ERROR.flowControl, 'the initial window is too large');
    const isSwitch = id === SETTING.enablePush || id === SETTING.enableConnectProtocol;
    if (isSwitch ? value > 1 : id === SETTING.maxFrameSize && (value < MOST_FRAME_BYTES || value >= 2 ** 24))
      throw protocolError(`setting ${id} cannot be ${value}`);
    settings.push([id, value]);
  }
  return settings;
}

/** Cuts a connection's input into frames. It throws `ConnectionError`, and must not be used after that. */
export class FrameReader {
  hasSettings = false;
  readonly #handler: FrameHandler;
  readonly #mostBlockBytes: number;
  #prefaceLeft: number;

  /** A frame that spans reads is gathered here: first its header, then all of it. */
  #partial: Buffer = NO_BYTES;
  #gathered = 0;
  #isStopped = false;
  #block: OpenBlock | undefined = undefined;

  constructor(handler: FrameHandler, isFromClient: boolean, mostBlockBytes: number) {
    this.#handler = handler;
    this.#prefaceLeft = isFromClient ? CLIENT_PREFACE.length : 0;
    this.#mostBlockBytes = mostBlockBytes;
  }

  get isInsideHeaders(): boolean {
    return this.#block !== undefined || (this.#gathered > 3 && this.#partial[3] === FRAME.headers);
  }

  read(bytes: Buffer, start: number, end: number): void {
    let at = this.#prefaceLeft > 0 ? this.#readPreface(bytes, start, end) : start;
    while (at < end && !this.#isStopped) {
      const isWhole = this.#gathered === 0 && end - at >= FRAME_HEADER_BYTES;
      const frameEnd = isWhole ? at + frameBytesAt(bytes, at) : end + 1;
      if (frameEnd > end) {
        at = this.#gather(bytes, at, end);
      } else {
        this.#readFrame(bytes, at, frameEnd);
        at = frameEnd;
      }
    }
  }

  /** The handler hears no more, not even of the rest of this read. */
  stop(): void {
    this.#isStopped = true;
  }

  #readPreface(bytes: Buffer, start: number, end: number): number {
    let at = start;
    for (; at < end && this.#prefaceLeft > 0; this.#prefaceLeft--)
      if (bytes[at++] !== CLIENT_PREFACE.at(-this.#prefaceLeft)) throw protocolError('the preface is not HTTP/2');
    return at;
  }

  #gather(bytes: Buffer, start: number, end: number): number {
    if (this.#gathered === 0) this.#partial = Buffer.allocUnsafe(FRAME_HEADER_BYTES);
    const partial = this.#partial;
    const copied = bytes.copy(partial, this.#gathered, start, end);
    this.#gathered += copied;
    if (this.#gathered < partial.length) return end;
    const size = frameBytesAt(partial, 0);
    if (size > partial.length) {
      this.#partial = Buffer.allocUnsafe(size);
      this.#partial.set(partial);
    } else {
      this.#partial = NO_BYTES;
      this.#gathered = 0;
      this.#readFrame(partial, 0, size);
    }
    return start + copied;
  }

  #readFrame(bytes: Buffer, at: number, end: number): void {
    const type = bytes[at + 3] ?? 0;
    const flags = bytes[at + 4] ?? 0;
    const id = uint31At(bytes, at + 5);
    const start = at + FRAME_HEADER_BYTES;
    if (!this.hasSettings && (type !== FRAME.settings || flags & FLAG.ack))
      throw protocolError('the first frame is not SETTINGS');
    if (this.#block !== undefined) this.#continueBlock(this.#block, type, flags, id, bytes.subarray(start, end));
    else if (type <= FRAME.headers) this.#readMessageFrame(type, flags, id, bytes, start, end);
    else this.#readControlFrame(type, flags, id, bytes, start, end);
  }

  #readMessageFrame(type: number, flags: number, id: number, bytes: Buffer, from: number, to: number): void {
    if (id === 0) throw protocolError('DATA or HEADERS names no stream');
    const isPadded = (flags & FLAG.padded) !== 0;
    const hasPriority = type === FRAME.headers && (flags & FLAG.priority) !== 0;
    const start = from + (isPadded ? 1 : 0) + (hasPriority ? PRIORITY_BYTES : 0);
    if (start > to) throw wrongSize('DATA or HEADERS');
    const end = isPadded ? to - (bytes[from] ?? 0) : to;
    if (start > end) throw protocolError('padding is longer than its frame');
    const isEnd = (flags & FLAG.endStream) !== 0;
    if (type === FRAME.data) {
      this.#handler.onData(id, bytes, start, end, to - from, isEnd);
      return;
    }
    const dependsOnItself = hasPriority && uint31At(bytes, start - PRIORITY_BYTES) === id;
    if (flags & FLAG.endHeaders) this.#handler.onHeaders(id, bytes, start, end, isEnd, dependsOnItself);
    else
      this.#block = {
        id,
        isEnd,
        dependsOnItself,
        pieces: [Buffer.from(bytes.subarray(start, end))],
        bytes: end - start,
      };
  }

  #continueBlock(block: OpenBlock, type: number, flags: number, id: number, piece: Buffer): void {
    if (type !== FRAME.continuation || id !== block.id) throw protocolError('a header block is interrupted');
    block.bytes += piece.length;
    if (block.pieces.length > MOST_CONTINUATIONS || block.bytes > this.#mostBlockBytes)
      throw new FloodError('continuation');
    // A copy, or each piece would keep a whole read alive.
    block.pieces.push(Buffer.from(piece));
    if (!(flags & FLAG.endHeaders)) return;
    this.#block = undefined;
    this.#handler.onHeaders(id, Buffer.concat(block.pieces), 0, block.bytes, block.isEnd, block.dependsOnItself);
  }

  #readControlFrame(type: number, flags: number, id: number, bytes: Buffer, start: number, end: number): void {
    const handler = this.#handler;
    const length = end - start;
    const isForConnection = type === FRAME.settings || type === FRAME.ping || type === FRAME.goaway;
    if (id === 0 ? type === FRAME.priority || type === FRAME.reset : isForConnection)
      throw protocolError(`a frame of type ${type} cannot be on stream ${id}`);
    switch (type) {
      case FRAME.windowUpdate:
        if (length !== 4) throw wrongSize('WINDOW_UPDATE');
        handler.onWindowUpdate(id, uint31At(bytes, start));
        break;
      case FRAME.reset:
        if (length !== 4) throw wrongSize('RST_STREAM');
        handler.onReset(id, bytes.readUInt32BE(start));
        break;
      case FRAME.priority:
        if (length !== PRIORITY_BYTES) throw wrongSize('PRIORITY');
        handler.onPriority(id, uint31At(bytes, start) === id);
        break;
      case FRAME.settings:
        if (flags & FLAG.ack && length > 0) throw wrongSize('SETTINGS');
        this.hasSettings = true;
        handler.onSettings(flags & FLAG.ack ? undefined : readSettings(bytes, start, end));
        break;
      case FRAME.ping:
        if (length !== 8) throw wrongSize('PING');
        handler.onPing(bytes.subarray(start, end), (flags & FLAG.ack) !== 0);
        break;
      case FRAME.goaway:
        if (length < 8) throw wrongSize('GOAWAY');
        handler.onGoaway(uint31At(bytes, start), bytes.readUInt32BE(start + 4));
        break;
      case FRAME.pushPromise:
        throw protocolError('push is not enabled');
      case FRAME.continuation:
        throw protocolError('CONTINUATION follows no HEADERS');
      default:
        handler.onUnknownFrame();
    }
  }
}
