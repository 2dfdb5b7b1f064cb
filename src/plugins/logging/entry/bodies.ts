// The start of a request's or a reply's body, kept for the log.
import { Transform } from 'node:stream';
import { constants, createBrotliDecompress, createUnzip } from 'node:zlib';
import type { Awaitable, Request } from '../../../sdk/index.ts';

export class BodyStart {
  readonly #chunks: Buffer[] = [];
  #room: number;

  constructor(most: number) {
    this.#room = most;
  }

  get isFull(): boolean {
    return this.#room === 0;
  }

  /** It copies, since the chunk's memory may be used again. */
  add(chunk: Buffer): void {
    if (this.isFull || chunk.length === 0) return;
    const part = Buffer.from(chunk.subarray(0, this.#room));
    this.#chunks.push(part);
    this.#room -= part.length;
  }

  bytes(): Buffer {
    return Buffer.concat(this.#chunks);
  }
}

/** A body that is known to fit is read now. Any other is copied as it passes, so that no stream is held up. */
export function keepRequestBody(request: Request, most: number): Awaitable<BodyStart> {
  const start = new BodyStart(most);
  const take = (whole: Buffer | undefined): BodyStart => {
    if (whole !== undefined) {
      start.add(whole);
      return start;
    }
    const copier = new Transform({
      transform(chunk: Buffer, _, done) {
        start.add(chunk);
        done(null, chunk);
      },
    });
    request.transformBody(copier, true);
    return start;
  };
  const fits = request.body === undefined && Number(request.headers.get('content-length')) <= most;
  return fits ? request.tryReadBody(most).then(take) : take(request.body);
}

async function inflate(bytes: Buffer, decoder: Transform, most: number): Promise<string> {
  const start = new BodyStart(most);
  try {
    for await (const chunk of decoder.end(bytes)) {
      start.add(chunk);
      if (start.isFull) break;
    }
    return start.bytes().toString();
  } catch {
    return bytes.toString();
  }
}

/** Unpacks at most `most` bytes. The packed bytes may be cut short. */
export function decodeBody(bytes: Buffer, encoding: string | undefined, most: number): Awaitable<string> {
  switch (bytes.length > 0 && encoding?.toLowerCase()) {
    case 'gzip':
    case 'deflate':
      return inflate(bytes, createUnzip({ finishFlush: constants.Z_SYNC_FLUSH }), most);
    case 'br':
      return inflate(bytes, createBrotliDecompress({ finishFlush: constants.BROTLI_OPERATION_FLUSH }), most);
    default:
      return bytes.toString();
  }
}
