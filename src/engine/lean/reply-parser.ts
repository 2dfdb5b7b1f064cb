import { Buffer } from 'node:buffer';
import { HeaderList } from '../../sdk/headers.ts';
import { ChunkedDecoder, MalformedReply } from './chunked.ts';
import { FIELD_LINES, hasTabInFraming, parseLength, sizeOfMatch, splitFields } from './fields.ts';

const HEAD = new RegExp(`HTTP/1\\.[01] [1-9]\\d\\d(?: [\\t\\x20-\\x7e\\x80-\\xff]*)?\\r\\n${FIELD_LINES}\\r\\n`, 'y');
const START_OF_HEAD = /^(?:HTTP\/1\.|H?T?T?P?\/?1?$)/;
const PAST_A_HEAD = /[^\r]\n|\n\r\n/;
const CLOSE = /(?:^|,)\s*close\s*(?:,|$)/i;
const IDLE_TIMEOUT = /\btimeout=(\d+)/;
/** Most heads fit in this, so that little of a body is decoded in search of the head's end. */
const USUAL_HEAD = 1000;
const MOST_INTERIM_REPLIES = 16;
/** A backend's idle timer starts before ours does. */
const IDLE_MARGIN = 1000;
const UNTIL_CLOSE = Number.POSITIVE_INFINITY;

const digit = (text: string, at: number): number => text.charCodeAt(at) - 0x30;

/**
 * Reads one connection's replies, strictly: whatever leaves any doubt about where a reply ends is an error. After
 * each `feed`, the fields say what it found, and refer to nothing in the buffer that was fed.
 */
export class ReplyParser {
  /** Set by the `feed` that completes the final head. */
  headers: HeaderList | undefined = undefined;
  status = 0;
  data: Buffer | undefined = undefined;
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

  /** Reads the first `size` bytes of `buffer`. Throws `MalformedReply`. */
  feed(buffer: Buffer, size: number): void {
    this.headers = undefined;
    this.data = undefined;
    const earlier = this.#partialHead;
    const bytes = earlier === undefined ? buffer : Buffer.concat([earlier, buffer.subarray(0, size)]);
    const end = size + (earlier?.length ?? 0);
    let at = 0;
    this.#partialHead = undefined;
    while (this.status === 0) {
      const head = this.#findHead(bytes, at, end);
      if (head === undefined) return;
      this.#readHead(head);
      at += head.length;
    }
    const decoder = this.#chunked;
    at =
      decoder === undefined ? this.#readPlain(bytes, at, end) : this.#readChunked(decoder, bytes.subarray(0, end), at);
    // Bytes after the reply answer no request, so they must not be taken for the next one's reply.
    if (at < end) this.isReusable = false;
  }

  /** A whole, well-formed head. The start of one is held for the next `feed`. */
  #findHead(bytes: Buffer, at: number, end: number): string | undefined {
    let text = bytes.toString('latin1', at, Math.min(end, at + USUAL_HEAD));
    let size = sizeOfMatch(HEAD, text);
    if (size === 0) {
      text = bytes.toString('latin1', at, Math.min(end, at + this.#mostHeadBytes));
      size = sizeOfMatch(HEAD, text);
    }
    if (size > 0) return text.slice(0, size);
    if (text.length >= this.#mostHeadBytes) throw new MalformedReply('the head is too large');
    if (!START_OF_HEAD.test(text) || PAST_A_HEAD.test(text)) throw new MalformedReply('the head is malformed');
    this.#partialHead = Buffer.from(bytes.subarray(at, end));
    return undefined;
  }

  #readHead(text: string): void {
    if (hasTabInFraming(text)) throw new MalformedReply('the head is malformed');
    const status = digit(text, 9) * 100 + digit(text, 10) * 10 + digit(text, 11);
    const isOld = text[7] === '0';
    const wire = splitFields(text, text.indexOf('\n') + 1, text.length - 2);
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
      return;
    }
    const hasBody = !this.#isForHead && status !== 204 && status !== 304;
    this.status = status;
    this.headers = new HeaderList(wire);
    this.#left = hasBody && !isChunked ? (length ?? UNTIL_CLOSE) : 0;
    if (hasBody && isChunked) this.#chunked = new ChunkedDecoder(this.#mostHeadBytes);
    // Some backends send a body where none belongs, and it could arrive after the next request has gone.
    if (this.#left === UNTIL_CLOSE || (!hasBody && (isChunked || length))) this.isReusable = false;
  }

  #readPlain(bytes: Buffer, at: number, end: number): number {
    const count = Math.min(this.#left, end - at);
    if (count > 0) {
      this.data = Buffer.allocUnsafe(count);
      bytes.copy(this.data, 0, at, at + count);
    }
    this.#left -= count;
    this.isDone = this.#left === 0;
    return at + count;
  }

  #readChunked(decoder: ChunkedDecoder, bytes: Buffer, at: number): number {
    const pieces: Buffer[] = [];
    const end = decoder.decode(bytes, at, pieces);
    if (pieces.length > 0) this.data = Buffer.concat(pieces);
    this.isDone = decoder.isDone;
    return end;
  }
}
