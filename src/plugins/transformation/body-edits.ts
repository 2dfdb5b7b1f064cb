// What the plugins that change a reply's body have in common.
import type { Transform } from 'node:stream';
import { createBrotliDecompress, createGunzip, createInflate } from 'node:zlib';
import { type Awaitable, type BodyFilter, type Context, ReplyError, RequestState } from '../../sdk/index.ts';

/** One reply's filter. It returns what to send in the piece's place. */
export type BodyEdit = (chunk: Buffer, last: boolean) => Awaitable<Buffer>;

export const NOTHING = Buffer.alloc(0);
export const LONGEST_HELD_BODY = 64 * 1024 * 1024;
const MOST_HELD_BYTES = 256 * 1024 * 1024;

const DECODERS = new Map<string, () => Transform>([
  ['gzip', createGunzip],
  ['x-gzip', createGunzip],
  ['deflate', createInflate],
  ['br', createBrotliDecompress],
]);

/** By all replies on this thread. */
let heldBytes = 0;

/** Pieces of a body, which count against the thread's bound until the request is over. */
class HeldBody {
  length = 0;
  readonly #chunks: Buffer[] = [];
  #isReleased = false;

  constructor(ctx: Context) {
    ctx.defer(() => {
      heldBytes -= this.length;
      this.#isReleased = true;
    });
  }

  add(chunk: Buffer): void {
    if (this.#isReleased) return;
    if (heldBytes + chunk.length > MOST_HELD_BYTES) throw new ReplyError(503, 'too many replies are being rewritten');
    heldBytes += chunk.length;
    this.length += chunk.length;
    this.#chunks.push(chunk);
  }

  take(): Buffer {
    return Buffer.concat(this.#chunks.splice(0));
  }
}

/** Links a header filter, which chooses how to edit one reply, to the body filter that does it. */
export class BodyEdits extends RequestState<BodyEdit> {
  readonly filter: BodyFilter = (ctx, chunk, last) => this.get(ctx)?.(chunk, last);
}

/** Drops the headers that describe the backend's bytes. */
export function forgetBody({ response: { headers } }: Context): void {
  headers.delete('content-length');
  headers.delete('content-encoding');
  headers.delete('etag');
  headers.delete('last-modified');
}

/** Sends `body` at once, and drops the backend's. */
export function replaceWith(body: Buffer): BodyEdit {
  let unsent = body;
  return () => {
    const chunk = unsent;
    unsent = NOTHING;
    return chunk;
  };
}

/** The reply's `Content-Encoding`, or `undefined` if it is not compressed. */
export function encodingOf({ response }: Context): string | undefined {
  const encoding = response.headers.getAll('content-encoding').join(', ').toLowerCase();
  return encoding === '' || encoding === 'identity' ? undefined : encoding;
}

export function canDecode(encoding: string | undefined): boolean {
  return encoding === undefined || DECODERS.has(encoding);
}

async function decode(ctx: Context, decoder: Transform, body: Buffer): Promise<Buffer> {
  const plain = new HeldBody(ctx);
  ctx.defer(() => decoder.destroy());
  try {
    for await (const chunk of decoder.end(body)) {
      plain.add(chunk);
      if (plain.length > LONGEST_HELD_BODY) throw new ReplyError(502, "the backend's reply is too large to rewrite");
    }
  } catch (error) {
    throw error instanceof ReplyError ? error : new ReplyError(502, "the backend's reply could not be decompressed");
  }
  return plain.take();
}

/** Holds the body, decompresses it and sends what `change` makes of it. Bytes past `limit` are dropped. */
export function editWhole(
  ctx: Context,
  encoding: string | undefined,
  limit: number,
  change: (body: Buffer) => Buffer,
): BodyEdit {
  const held = new HeldBody(ctx);
  const createDecoder = DECODERS.get(encoding ?? '');
  let isDone = false;
  return (chunk, last) => {
    if (isDone) return NOTHING;
    held.add(chunk.subarray(0, limit - held.length));
    isDone = last || held.length >= limit;
    if (!isDone) return NOTHING;
    const body = held.take();
    return createDecoder && body.length > 0 ? decode(ctx, createDecoder(), body).then(change) : change(body);
  };
}
