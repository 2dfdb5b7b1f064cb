import { Buffer } from 'node:buffer';
import type { HeaderList } from '../../sdk/headers.ts';
import { ChunkedDecoder } from './chunked.ts';
import { CR, LF } from './fields.ts';
import { CHUNKED, type MessageHead, UNTIL_CLOSE } from './framing.ts';
import { MalformedMessage } from './malformed.ts';

const NOTHING = Buffer.alloc(0);

/** `method` is that of the request which a reply answers. */
type HeadParser<Head> = (bytes: Buffer, start: number, end: number, method: string) => Head | undefined;

/**
 * Turns one connection's input into requests or replies, in time that is linear however the input is split. What it
 * gives out refers to bytes that never change. Its reads throw `MalformedMessage`, after which it must not be read.
 */
export class MessageReader {
  /** What comes next. */
  state: 'head' | 'counted body' | 'chunked body' | 'body until close' = 'head';
  /** Those of the body that ended last. */
  trailers: HeaderList | undefined = undefined;
  readonly #mostHeadBytes: number;
  /** The unread input is from `#start` to `#end`. */
  #bytes: Buffer = NOTHING;
  #start = 0;
  #end = 0;
  /** How much more may be put behind `#end`. There is no room in a buffer that is not the reader's own. */
  #room = 0;
  /** How much of an incomplete head has been parsed, and how much has been searched for its end. */
  #parsed = 0;
  #searched = 0;
  #bodyLeft = 0;
  #decoder: ChunkedDecoder | undefined = undefined;

  constructor(mostHeadBytes: number) {
    this.#mostHeadBytes = mostHeadBytes;
  }

  get unreadBytes(): number {
    return this.#end - this.#start;
  }

  /** Nothing is unread but the line end or two that some clients send after a body. */
  get isBlank(): boolean {
    if (this.unreadBytes > 4) return false;
    let at = this.#start;
    while (at < this.#end && (this.#bytes[at] === CR || this.#bytes[at] === LF)) at++;
    return at === this.#end;
  }

  /** The bytes must never change. */
  push(bytes: Buffer, start: number, end: number): void {
    const size = end - start;
    if (this.#start === this.#end) {
      this.#bytes = bytes;
      this.#start = start;
      this.#end = end;
      this.#room = 0;
      return;
    }
    if (size > this.#room) this.#moveToOwnBuffer(size + this.unreadBytes);
    this.#end += bytes.copy(this.#bytes, this.#end, start, end);
    this.#room -= size;
  }

  /** The next head, if it is whole. Its body must be read before another head. */
  readHead<Head extends MessageHead>(parse: HeadParser<Head>, method = ''): Head | undefined {
    const size = Math.min(this.unreadBytes, this.#mostHeadBytes);
    if (size === 0 || (this.#parsed > 0 && !this.#isWorthParsing(size))) return undefined;
    const head = parse(this.#bytes, this.#start, this.#start + size, method);
    if (head === undefined) {
      if (size === this.#mostHeadBytes) throw new MalformedMessage('the head is too large', 431);
      // Or each slow peer would keep a whole page of the inbox alive.
      if (this.#parsed === 0) this.#moveToOwnBuffer(size);
      this.#parsed = this.#searched = size;
      return undefined;
    }
    this.#parsed = 0;
    this.#consume(head.size);
    this.#beginBody(head);
    return head;
  }

  /** All of the body that has arrived and is unread. The state is `head` again once the body has ended. */
  readBody(): Buffer | undefined {
    if (this.state === 'head' || this.#start === this.#end) return undefined;
    if (this.#decoder !== undefined) return this.#readChunks(this.#decoder);
    const data = this.#take(Math.min(this.#bodyLeft, this.unreadBytes));
    this.#bodyLeft -= data.length;
    if (this.#bodyLeft === 0) this.state = 'head';
    return data;
  }

  /** All that is unread, whatever it is. */
  readRest(): Buffer {
    this.#parsed = 0;
    return this.#take(this.unreadBytes);
  }

  /** A head is parsed again when it may have ended, and whenever it has doubled, so that nonsense is refused early. */
  #isWorthParsing(size: number): boolean {
    if (size >= 2 * this.#parsed || size === this.#mostHeadBytes) return true;
    const bytes = this.#bytes;
    const start = this.#start;
    for (let at = start + this.#searched; at < start + size; at++) {
      if (bytes[at] !== LF) continue;
      const lastOfLine = bytes[at - 1] === CR ? at - 2 : at - 1;
      // An empty line ends a head only after a line that is not empty.
      const before = bytes[lastOfLine - 1] === CR ? lastOfLine - 2 : lastOfLine - 1;
      if (bytes[lastOfLine] === LF && bytes[before] !== LF && bytes[before] !== CR) return true;
    }
    this.#searched = size;
    return false;
  }

  #beginBody({ framing }: MessageHead): void {
    this.trailers = undefined;
    this.#bodyLeft = framing;
    if (framing === 0) return;
    if (framing === CHUNKED) this.#decoder = new ChunkedDecoder(this.#mostHeadBytes);
    this.state = framing === CHUNKED ? 'chunked body' : framing === UNTIL_CLOSE ? 'body until close' : 'counted body';
  }

  #readChunks(decoder: ChunkedDecoder): Buffer | undefined {
    const pieces: Buffer[] = [];
    this.#consume(decoder.decode(this.#bytes.subarray(this.#start, this.#end), pieces));
    if (decoder.state === 'done') {
      this.trailers = decoder.trailers;
      this.#decoder = undefined;
      this.state = 'head';
    }
    return pieces.length > 1 ? Buffer.concat(pieces) : pieces[0];
  }

  #take(size: number): Buffer {
    const data = this.#bytes.subarray(this.#start, this.#start + size);
    this.#consume(size);
    return data;
  }

  #consume(size: number): void {
    this.#start += size;
    // An idle connection keeps no buffer alive.
    if (this.#start === this.#end) this.#bytes = NOTHING;
  }

  #moveToOwnBuffer(room: number): void {
    const size = this.unreadBytes + room;
    // Node's pool is much quicker, but a head that trickles in would keep all of it alive.
    const own = this.state === 'head' ? Buffer.alloc(size) : Buffer.allocUnsafe(size);
    this.#end = this.#bytes.copy(own, 0, this.#start, this.#end);
    this.#start = 0;
    this.#bytes = own;
    this.#room = room;
  }
}
