// What the plugins that change a reply's body have in common.
import type { Transform } from 'node:stream';
import { createBrotliDecompress, createGunzip, createInflate } from 'node:zlib';
import { type Awaitable, type BodyFilter, type Context, ReplyError, RequestState } from '../../sdk/index.ts';
import { HeldBody } from '../../sdk/internal.ts';

/** One reply's filter. It returns what to send in the piece's place. */
export type BodyEdit = (chunk: Buffer, last: boolean) => Awaitable<Buffer>;

export const NOTHING = Buffer.alloc(0);
export const LONGEST_HELD_BODY = 64 * 1024 * 1024;

const DECODERS = new Map<string, () => Transform>([
  ['gzip', createGunzip],
  ['x-gzip', createGunzip],
  ['deflate', createInflate],
  ['br', createBrotliDecompress],
]);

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

async function decode(ctx: Context, decoder: Transform, packed: HeldBody): Promise<HeldBody> {
  const plain = new HeldBody(ctx.chargeBody());
  ctx.defer(() => decoder.destroy());
  try {
    for await (const chunk of decoder.end(packed.bytes())) {
      plain.add(chunk);
      if (plain.length > LONGEST_HELD_BODY) throw new ReplyError(502, "the backend's reply is too large to rewrite");
    }
  } catch (error) {
    throw error instanceof ReplyError ? error : new ReplyError(502, "the backend's reply could not be decompressed");
  }
  packed.release();
  return plain;
}

/** Holds the body, decompresses it and sends what `change` makes of it. Bytes past `limit` are dropped. */
export function editWhole(
  ctx: Context,
  encoding: string | undefined,
  limit: number,
  change: (body: Buffer) => Buffer,
): BodyEdit {
  const held = new HeldBody(ctx.chargeBody());
  const createDecoder = DECODERS.get(encoding ?? '');
  const finish = (whole: HeldBody): Buffer => {
    const changed = change(whole.bytes());
    // The engine counts what is sent.
    whole.release();
    return changed;
  };
  let isDone = false;
  return (chunk, last) => {
    if (isDone) return NOTHING;
    held.add(chunk.subarray(0, limit - held.length));
    isDone = last || held.length >= limit;
    if (!isDone) return NOTHING;
    return createDecoder && held.length > 0 ? decode(ctx, createDecoder(), held).then(finish) : finish(held);
  };
}
