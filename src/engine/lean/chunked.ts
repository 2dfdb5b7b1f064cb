import { HeaderList } from '../../sdk/headers.ts';
import { FIELD_LINES, splitFields } from './fields.ts';

const LINE_FEED = 0x0a;
const TOKEN = "[!#$%&'*+.^_`|~0-9A-Za-z-]+";
const SIZE_LINE = new RegExp(`^[0-9A-Fa-f]{1,13}(?:;${TOKEN}(?:=(?:${TOKEN}|"[\\t !#-\\[\\]-~]*"))?)*\\r\\n$`);
const FIELDS = new RegExp(`^${FIELD_LINES}$`);
const FRAMING_FIELD = /^(?:content-length|transfer-encoding):/im;

export class MalformedReply extends Error {}

/** Takes the framing off a chunked body. */
export class ChunkedDecoder {
  isDone = false;
  trailers: HeaderList | undefined;
  readonly #mostTextBytes: number;
  #expecting: 'size' | 'end of data' | 'trailers' = 'size';
  #dataLeft = 0;
  #line = '';
  #trailerLines = '';

  constructor(mostTextBytes: number) {
    this.#mostTextBytes = mostTextBytes;
  }

  /** Adds views of the data in `bytes` to `pieces`, and returns where it stopped. Throws `MalformedReply`. */
  decode(bytes: Buffer, from: number, pieces: Buffer[]): number {
    let at = from;
    while (at < bytes.length && !this.isDone) {
      if (this.#dataLeft > 0) {
        const end = Math.min(at + this.#dataLeft, bytes.length);
        pieces.push(bytes.subarray(at, end));
        this.#dataLeft -= end - at;
        at = end;
        continue;
      }
      const lineEnd = bytes.indexOf(LINE_FEED, at) + 1;
      const end = lineEnd || bytes.length;
      this.#line += bytes.toString('latin1', at, end);
      at = end;
      if (this.#line.length + this.#trailerLines.length > this.#mostTextBytes)
        throw new MalformedReply('a chunk size or the trailers are too long');
      if (lineEnd > 0) this.#onLine();
    }
    return at;
  }

  #onLine(): void {
    const line = this.#line;
    this.#line = '';
    if (this.#expecting === 'size') {
      if (!SIZE_LINE.test(line)) throw new MalformedReply('a chunk size is malformed');
      this.#dataLeft = Number.parseInt(line, 16);
      this.#expecting = this.#dataLeft === 0 ? 'trailers' : 'end of data';
    } else if (this.#expecting === 'end of data') {
      if (line !== '\r\n') throw new MalformedReply('a chunk is longer than its size');
      this.#expecting = 'size';
    } else if (line !== '\r\n') {
      if (!FIELDS.test(line) || FRAMING_FIELD.test(line)) throw new MalformedReply('a trailer is malformed');
      this.#trailerLines += line;
    } else {
      const lines = this.#trailerLines;
      if (lines !== '') this.trailers = new HeaderList(splitFields(lines, 0, lines.length));
      this.isDone = true;
    }
  }
}
