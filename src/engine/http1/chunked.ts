import { HeaderList } from '../../sdk/headers.ts';
import { readHead } from './fields.ts';

const LINE_FEED = 0x0a;
const TOKEN = "[!#$%&'*+.^_`|~0-9A-Za-z-]+";
const SIZE_LINE = new RegExp(`^[0-9A-Fa-f]{1,13}(?:;${TOKEN}(?:=(?:${TOKEN}|"[\\t !#-\\[\\]-~]*"))?)*\\r\\n$`);
const FIELD_LINE = new RegExp(`^${TOKEN}:[\\t\\x20-\\x7e\\x80-\\xff]*\\r\\n$`);
const FRAMING_FIELD = /^(?:content-length|transfer-encoding):/im;

export class MalformedReply extends Error {}

function trailersOf(lines: string): HeaderList {
  const bytes = Buffer.from(`${lines}\r\n`, 'latin1');
  const read = readHead(bytes, 0, 0, bytes.length);
  if (typeof read === 'number') throw new MalformedReply('a trailer is malformed');
  return new HeaderList(read.wire);
}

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
  decode(bytes: Buffer, pieces: Buffer[]): number {
    let at = 0;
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
      if (!FIELD_LINE.test(line) || FRAMING_FIELD.test(line)) throw new MalformedReply('a trailer is malformed');
      this.#trailerLines += line;
    } else {
      if (this.#trailerLines !== '') this.trailers = trailersOf(this.#trailerLines);
      this.isDone = true;
    }
  }
}
