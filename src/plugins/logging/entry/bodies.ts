// The start of a request's or a reply's body, kept for the log.
import { Transform } from 'node:stream';
import { constants, createBrotliDecompress, createUnzip } from 'node:zlib';
import type { Awaitable, Context } from '../../../sdk/index.ts';
import { HeldBody } from '../../../sdk/internal.ts';
import { readIfRoom } from '../../kit/optional-body.ts';

export class BodyStart {
  readonly #held: HeldBody;
  #room: number;

  constructor(ctx: Context, most: number) {
    this.#held = new HeldBody(ctx.chargeBody());
    this.#room = most;
  }

  get isFull(): boolean {
    return this.#room === 0;
  }

  /** Copies the chunk, whose memory may be reused. With no room in the budget, the logged body is cut here. */
  add(chunk: Buffer): void {
    if (this.isFull || chunk.length === 0) return;
    const part = Buffer.from(chunk.subarray(0, this.#room));
    this.#room = this.#held.tryAdd(part) ? this.#room - part.length : 0;
  }

  bytes(): Buffer {
    return this.#held.bytes();
  }
}

/** A body that is known to fit is read now. Any other is copied as it passes, so that no stream is held up. */
export function keepRequestBody(ctx: Context, most: number): Awaitable<BodyStart> {
  const { request } = ctx;
  const start = new BodyStart(ctx, most);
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
  return fits ? readIfRoom(request, most).then(take) : take(request.body);
}

async function inflate(bytes: Buffer, decoder: Transform, start: BodyStart): Promise<string> {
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
export function decodeReply(ctx: Context, bytes: Buffer, most: number): Awaitable<string> {
  const encoding = ctx.response.headers.get('content-encoding');
  switch (bytes.length > 0 && encoding?.toLowerCase()) {
    case 'gzip':
    case 'deflate':
      return inflate(bytes, createUnzip({ finishFlush: constants.Z_SYNC_FLUSH }), new BodyStart(ctx, most));
    case 'br':
      return inflate(
        bytes,
        createBrotliDecompress({ finishFlush: constants.BROTLI_OPERATION_FLUSH }),
        new BodyStart(ctx, most),
      );
    default:
      return bytes.toString();
  }
}
