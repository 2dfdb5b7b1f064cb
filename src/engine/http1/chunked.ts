// The chunked coding, both ways. Its lines end in CRLF only, since parsers disagree on anything else.
import { Buffer } from 'node:buffer';
import { HeaderList } from '../../sdk/headers.ts';
import type { Outbox } from '../io/outbox.ts';
import { CR, LF, readFields, writeFields } from './fields.ts';
import { MalformedMessage } from './malformed.ts';

const QUOTED = /"(?:[\t !#-[\]-~\x80-\xff]|\\[\t -~\x80-\xff])*"/.source;
const SIZE_LINE = new RegExp(`^0*[0-9A-Fa-f]{1,13}[ \\t]*(?:;(?:[\\t !#-~\\x80-\\xff]|${QUOTED})*)?\\r\\n$`);
const USUAL_DIGITS = 7;
const HEX_DIGITS = Int8Array.from({ length: 256 }, (_, byte) =>
  '0123456789abcdef'.indexOf(String.fromCharCode(byte).toLowerCase()),
);
const LONGEST_SIZE_LINE = 4096;
/** Size lines may outweigh the data by this much. Past it, a peer is sending framing that no limit on bodies counts. */
const MOST_OVERHEAD = 64 * 1024;
/** What each chunk's size line may take without counting: enough for a signature, as S3's clients send. */
const FREE_LINE_BYTES = 128;
/** A backend that merges trailers into the head must not find these among them. */
const NOT_A_TRAILER = ['content-length', 'transfer-encoding', 'host', 'connection', 'trailer'];

/** Takes the framing off a chunked body. */
export class ChunkedDecoder {
  state: 'size' | 'data' | 'end of data' | 'trailers' | 'done' = 'size';
  trailers: HeaderList | undefined = undefined;
  readonly #mostTrailerBytes: number;
  #dataLeft = 0;
  #overhead = 0;
  #line = '';
  #trailerLines = '';

  constructor(mostTrailerBytes: number) {
    this.#mostTrailerBytes = mostTrailerBytes;
  }

  /** Adds views of the data in `bytes` to `pieces`, and returns where it stopped. Throws `MalformedMessage`. */
  decode(bytes: Buffer, pieces: Buffer[]): number {
    let at = 0;
    while (at < bytes.length && this.state !== 'done') {
      if (this.state === 'data') {
        const end = Math.min(at + this.#dataLeft, bytes.length);
        pieces.push(bytes.subarray(at, end));
        this.#dataLeft -= end - at;
        if (this.#dataLeft === 0) this.state = 'end of data';
        at = end;
        continue;
      }
      const after = this.#line === '' ? this.#readUsualLine(bytes, at) : at;
      if (after > at) {
        at = after;
        continue;
      }
      const lineEnd = bytes.indexOf(LF, at) + 1;
      const end = lineEnd || bytes.length;
      this.#line += bytes.toString('latin1', at, end);
      at = end;
      if (this.state === 'size') this.#readSize(lineEnd > 0);
      else if (this.state === 'end of data') this.#readEndOfData();
      else this.#readTrailer(lineEnd > 0);
    }
    return at;
  }

  /** Reads a whole line of bare digits, or the end of data, without making a string. Otherwise it stays at `start`. */
  #readUsualLine(bytes: Buffer, start: number): number {
    let at = start;
    let size = 0;
    for (const last = Math.min(start + USUAL_DIGITS, bytes.length); at < last; at++) {
      const digit = HEX_DIGITS[bytes[at] ?? 0] ?? -1;
      if (digit < 0) break;
      size = size * 16 + digit;
    }
    if (at + 2 > bytes.length || bytes[at] !== CR || bytes[at + 1] !== LF) return start;
    if (this.state === 'size' && at > start) this.#beginChunk(size, at + 2 - start);
    else if (this.state === 'end of data' && at === start) this.state = 'size';
    else return start;
    return at + 2;
  }

  #readSize(isWhole: boolean): void {
    const line = this.#line;
    if (line.length > LONGEST_SIZE_LINE) throw new MalformedMessage("a chunk's size line is too long");
    if (!isWhole) return;
    if (!SIZE_LINE.test(line)) throw new MalformedMessage('a chunk size is malformed');
    this.#line = '';
    this.#beginChunk(Number.parseInt(line, 16), line.length);
  }

  #beginChunk(size: number, lineBytes: number): void {
    this.#dataLeft = size;
    this.#overhead = Math.max(0, this.#overhead + lineBytes - FREE_LINE_BYTES - size);
    if (this.#overhead > MOST_OVERHEAD) throw new MalformedMessage('the chunk extensions are too long');
    this.state = this.#dataLeft === 0 ? 'trailers' : 'data';
  }

  #readEndOfData(): void {
    if (this.#line === '\r') return;
    if (this.#line !== '\r\n') throw new MalformedMessage('a chunk is longer than its size');
    this.#line = '';
    this.state = 'size';
  }

  #readTrailer(isWhole: boolean): void {
    const line = this.#line;
    if (line.length + this.#trailerLines.length > this.#mostTrailerBytes)
      throw new MalformedMessage('the trailers are too large', 431);
    if (!isWhole) return;
    if (!line.endsWith('\r\n')) throw new MalformedMessage('a trailer is malformed');
    this.#line = '';
    this.#trailerLines += line;
    if (line !== '\r\n') return;
    if (this.#trailerLines !== line) this.trailers = parseTrailers(this.#trailerLines);
    this.state = 'done';
  }
}

function parseTrailers(lines: string): HeaderList | undefined {
  const bytes = Buffer.from(lines, 'latin1');
  const wire = readFields(bytes, 0, 0, bytes.length, 'crlf')?.wire ?? [];
  const kept = wire.filter((_, at) => !NOT_A_TRAILER.includes(wire[at - (at % 3)] ?? ''));
  return kept.length > 0 ? new HeaderList(kept) : undefined;
}

export function writeChunk(outbox: Outbox, data: Buffer): void {
  // An empty chunk would end the body.
  if (data.length === 0) return;
  outbox.writeText(`${data.length.toString(16)}\r\n`);
  outbox.writeBytes(data);
  outbox.writeText('\r\n');
}

export function writeLastChunk(outbox: Outbox, trailers: HeaderList | undefined): void {
  outbox.writeText('0\r\n');
  if (trailers !== undefined) writeFields(outbox, trailers);
  outbox.writeText('\r\n');
}
