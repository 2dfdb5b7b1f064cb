// Compresses one reply, piece by piece.
import type { Transform } from 'node:stream';
import type { Context } from '../../sdk/index.ts';
import type { BodyEdit } from './body-edits.ts';

/** Up to this, compressing on the spot costs less than a trip to the thread pool. */
const SHORT_BODY = 16 * 1024;

export interface Codec {
  /** As `Content-Encoding` has it. */
  name: string;
  /** `Accept-Encoding: *` counts as asking for it. */
  acceptsWildcard?: boolean;
  /** Nothing if it would hold the thread for too long. */
  compressNow(body: Buffer): Buffer | undefined;
  /** With `flushes`, the client can decompress each piece as soon as it arrives. */
  open(flushes: boolean): Transform;
}

class CompressingStream {
  readonly #stream: Transform;
  readonly #output: Buffer[] = [];
  #fail: ((error: Error) => void) | undefined;

  constructor(stream: Transform) {
    this.#stream = stream;
    this.#stream.on('data', (chunk: Buffer) => this.#output.push(chunk));
    this.#stream.on('error', (error) => this.#fail?.(error));
  }

  /** The engine pauses the backend until this settles, so only one piece is ever held. */
  async compress(chunk: Buffer, last: boolean): Promise<Buffer> {
    await new Promise<unknown>((resolve, reject) => {
      this.#fail = reject;
      if (last) this.#stream.end(chunk).once('close', resolve);
      else this.#stream.write(chunk, resolve);
    });
    // Output that zlib has made but the stream has not yet announced. Reading it emits `data`.
    while (this.#stream.read() !== null);
    return Buffer.concat(this.#output.splice(0));
  }

  free(): void {
    this.#stream.destroy();
  }
}

export function compressor(ctx: Context, codec: Codec, flushes: boolean): BodyEdit {
  let stream: CompressingStream | undefined;
  return (chunk, last) => {
    if (!stream) {
      const whole = last && chunk.length <= SHORT_BODY ? codec.compressNow(chunk) : undefined;
      if (whole) return whole;
      stream = new CompressingStream(codec.open(flushes));
      ctx.defer(() => stream?.free());
    }
    return stream.compress(chunk, last);
  };
}
