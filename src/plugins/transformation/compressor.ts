// Compresses one reply, piece by piece.
import { constants, createGzip, type Gzip, gzipSync, type ZlibOptions } from 'node:zlib';
import type { Context } from '../../sdk/index.ts';
import type { BodyEdit } from './body-edits.ts';

/** Up to this, compressing on the spot costs less than a trip to the thread pool. */
const SHORT_BODY = 16 * 1024;

class GzipStream {
  readonly #gzip: Gzip;
  readonly #output: Buffer[] = [];
  #fail: ((error: Error) => void) | undefined;

  constructor(options: ZlibOptions) {
    this.#gzip = createGzip(options);
    this.#gzip.on('data', (chunk: Buffer) => this.#output.push(chunk));
    this.#gzip.on('error', (error) => this.#fail?.(error));
  }

  /** The engine pauses the backend until this settles, so only one piece is ever held. */
  async compress(chunk: Buffer, last: boolean): Promise<Buffer> {
    await new Promise<unknown>((resolve, reject) => {
      this.#fail = reject;
      if (last) this.#gzip.end(chunk).once('close', resolve);
      else this.#gzip.write(chunk, resolve);
    });
    // Output that zlib has made but the stream has not yet announced. Reading it emits `data`.
    while (this.#gzip.read() !== null);
    return Buffer.concat(this.#output.splice(0));
  }

  free(): void {
    this.#gzip.destroy();
  }
}

/** With `flushes`, the client can decompress each piece as soon as it arrives. */
export function compressor(ctx: Context, options: ZlibOptions, flushes: boolean): BodyEdit {
  let stream: GzipStream | undefined;
  return (chunk, last) => {
    if (!stream) {
      if (last && chunk.length <= SHORT_BODY) return gzipSync(chunk, options);
      stream = new GzipStream({ ...options, flush: flushes ? constants.Z_SYNC_FLUSH : constants.Z_NO_FLUSH });
      ctx.defer(() => stream?.free());
    }
    return stream.compress(chunk, last);
  };
}
