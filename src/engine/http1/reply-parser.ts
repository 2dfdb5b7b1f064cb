import { Buffer } from 'node:buffer';
import { HeaderList } from '../../sdk/headers.ts';
import { parseLength } from '../io/content-length.ts';
import { skipText, viewOf } from '../io/words.ts';
import { ChunkedDecoder, MalformedReply } from './chunked.ts';
import { type Head, MALFORMED, readHead, skipLineEnd } from './fields.ts';

const STATUS_LINE = /^HTTP\/1\.[01] [1-9]\d\d[ \r]/;
const START_OF_HEAD = /^(?:HTTP\/1\.|H?T?T?P?\/?1?$)/;
const CLOSE = /(?:^|,)\s*close\s*(?:,|$)/i;
const IDLE_TIMEOUT = /\btimeout=(\d+)/;
const MOST_INTERIM_REPLIES = 16;
/** A backend's idle timer starts before ours does. */
const IDLE_MARGIN = 1000;
const UNTIL_CLOSE = Number.POSITIVE_INFINITY;

const digit = (text: string, at: number): number => text.charCodeAt(at) - 0x30;

/** What one read held. */
export interface ReplyPiece {
  /** Set if it completed the final head. */
  readonly headers: HeaderList | undefined;
  readonly data: Buffer | undefined;
}

/** Reads one connection's replies, strictly: whatever leaves any doubt about where a reply ends is an error. */
export class ReplyParser {
  status = 0;
  isDone = false;
  isReusable = false;
  /** How many milliseconds the backend will keep the connection idle. */
  idleTime: number = Number.POSITIVE_INFINITY;
  readonly #mostHeadBytes: number;
  #isForHead = false;
  #partialHead: Buffer | undefined = undefined;
  #interimReplies = 0;
  #left = 0;
  #chunked: ChunkedDecoder | undefined = undefined;

  constructor(mostHeadBytes: number) {
    this.#mostHeadBytes = mostHeadBytes;
  }

  get trailers(): HeaderList | undefined {
    return this.#chunked?.trailers;
  }

  get endsAtClose(): boolean {
    return this.status !== 0 && this.#left === UNTIL_CLOSE;
  }

  expectReplyTo(method: string): void {
    this.#isForHead = method === 'HEAD';
    this.#interimReplies = 0;
    this.#chunked = undefined;
    this.status = 0;
    this.isDone = false;
  }

  /** The bytes must never change, since the piece refers to them. Throws `MalformedReply`. */
  feed(buffer: Buffer, start: number, stop: number): ReplyPiece {
    const earlier = this.#partialHead;
    const bytes = earlier === undefined ? buffer : Buffer.concat([earlier, buffer.subarray(start, stop)]);
    const end = earlier === undefined ? stop : bytes.length;
    let at = earlier === undefined ? start : 0;
    let headers: HeaderList | undefined;
    this.#partialHead = undefined;
    while (this.status === 0) {
      const head = this.#findHead(bytes, at, end);
      if (head === undefined) return { headers, data: undefined };
      headers = this.#takeHead(head);
      at += head.text.length;
    }
    const decoder = this.#chunked;
    const data =
      decoder === undefined ? this.#readPlain(bytes, at, end) : this.#readChunked(decoder, bytes.subarray(at, end));
    return { headers, data };
  }

  /** A whole, well-formed head. The start of one is held for the next `feed`. */
  #findHead(bytes: Buffer, start: number, stop: number): Head | undefined {
    const end = Math.min(stop, start + this.#mostHeadBytes);
    const fieldsStart = skipLineEnd(bytes, skipText(viewOf(bytes), start, end), end);
    const head = fieldsStart < 0 ? fieldsStart : readHead(bytes, start, fieldsStart, end);
    if (typeof head !== 'number') return head;
    if (head === MALFORMED || !START_OF_HEAD.test(bytes.toString('latin1', start, Math.min(end, start + 8))))
      throw new MalformedReply('the head is malformed');
    if (end - start >= this.#mostHeadBytes) throw new MalformedReply('the head is too large');
    this.#partialHead = bytes.subarray(start, end);
    return undefined;
  }

  /** Nothing for an interim reply. */
  #takeHead({ text, wire }: Head): HeaderList | undefined {
    if (!STATUS_LINE.test(text)) throw new MalformedReply('the head is malformed');
    const status = digit(text, 9) * 100 + digit(text, 10) * 10 + digit(text, 11);
    const isOld = text[7] === '0';
    let length: number | undefined;
    let isChunked = false;
    this.isReusable = !isOld;
    for (let at = 0; at < wire.length; at += 3) {
      const value = wire[at + 2] ?? '';
      switch (wire[at]) {
        case 'content-length':
          length = length === undefined ? parseLength(value) : undefined;
          if (length === undefined) throw new MalformedReply('Content-Length is malformed or repeated');
          break;
        case 'transfer-encoding':
          if (isChunked || isOld || value.toLowerCase() !== 'chunked')
            throw new MalformedReply('Transfer-Encoding is not plain chunked');
          isChunked = true;
          break;
        case 'connection':
          if (value !== 'keep-alive' && CLOSE.test(value)) this.isReusable = false;
          break;
        case 'keep-alive':
          this.idleTime = Number(IDLE_TIMEOUT.exec(value)?.[1] ?? Number.POSITIVE_INFINITY) * 1000 - IDLE_MARGIN;
      }
    }
    if (isChunked && length !== undefined) throw new MalformedReply('it has both Content-Length and Transfer-Encoding');
    if (status < 200) {
      if (status === 101 || !this.isReusable || isChunked || length || ++this.#interimReplies > MOST_INTERIM_REPLIES)
        throw new MalformedReply(`${status} was not expected`);
      return undefined;
    }
    const hasBody = !this.#isForHead && status !== 204 && status !== 304;
    this.status = status;
    this.#left = hasBody && !isChunked ? (length ?? UNTIL_CLOSE) : 0;
    if (hasBody && isChunked) this.#chunked = new ChunkedDecoder(this.#mostHeadBytes);
    // Some backends send a body where none belongs, and it could arrive after the next request has gone.
    if (this.#left === UNTIL_CLOSE || (!hasBody && (isChunked || length))) this.isReusable = false;
    return new HeaderList(wire);
  }

  #readPlain(bytes: Buffer, at: number, end: number): Buffer | undefined {
    const count = Math.min(this.#left, end - at);
    this.#left -= count;
    this.#noteProgress(this.#left === 0, end - at - count);
    return count > 0 ? bytes.subarray(at, at + count) : undefined;
  }

  #readChunked(decoder: ChunkedDecoder, bytes: Buffer): Buffer | undefined {
    const pieces: Buffer[] = [];
    const end = decoder.decode(bytes, pieces);
    this.#noteProgress(decoder.isDone, bytes.length - end);
    return pieces.length > 1 ? Buffer.concat(pieces) : pieces[0];
  }

  #noteProgress(isDone: boolean, bytesOver: number): void {
    this.isDone = isDone;
    // Bytes after the reply answer no request, so they must not be taken for the next one's reply.
    if (bytesOver > 0) this.isReusable = false;
  }
}
