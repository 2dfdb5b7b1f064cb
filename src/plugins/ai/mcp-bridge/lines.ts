import { Transform, type TransformCallback } from 'node:stream';
import { PartialEvent } from '../framing/framing.ts';
import { sseEvent } from '../framing/sse.ts';

const LF = 10;

/** Makes an event of each line that is not blank. It fails at a line that is longer than an event may be. */
export class LinesToEvents extends Transform {
  readonly #partial = new PartialEvent();
  readonly #dataOf: (line: string) => string;

  constructor(dataOf: (line: string) => string) {
    super();
    this.#dataOf = dataOf;
  }

  override _transform(piece: Buffer, _: BufferEncoding, done: TransformCallback): void {
    let start = 0;
    try {
      for (let end = piece.indexOf(LF); end >= 0; end = piece.indexOf(LF, start)) {
        this.#send(this.#partial.finish(piece.subarray(start, end)));
        start = end + 1;
      }
      this.#partial.add(piece.subarray(start));
    } catch (error) {
      done(error instanceof Error ? error : new Error(String(error)));
      return;
    }
    done();
  }

  override _flush(done: TransformCallback): void {
    this.#send(this.#partial.finish());
    done();
  }

  #send(bytes: Buffer): void {
    // A carriage return would end the event's line.
    const line = bytes.toString().replaceAll('\r', ' ').trim();
    if (line !== '') this.push(Buffer.concat([Buffer.from('event: message\n'), sseEvent(this.#dataOf(line)).bytes]));
  }
}
