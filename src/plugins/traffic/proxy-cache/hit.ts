import { Readable } from 'node:stream';
import { type Awaitable, type Context, HeaderList, type Reply, reply } from '../../../sdk/index.ts';
import type { Bodies } from './bodies.ts';
import type { Entry, Head } from './entries.ts';
import { isNotModified } from './freshness.ts';

/** Headers that plugins have set for this request win over stored ones, as they do over a backend's. */
function restoreHeaders({ response: { headers } }: Context, { fields = [], storedAt, initialAge, length }: Head): void {
  const preset = headers.clone();
  for (let at = 0; at < fields.length; at += 3) {
    const key = fields[at] ?? '';
    if (key === 'set-cookie' || !preset.has(key)) headers.wire.push(...fields.slice(at, at + 3));
  }
  headers.set('Age', initialAge + Math.max(0, Math.floor((Date.now() - storedAt) / 1000)));
  if (length !== undefined) headers.set('Content-Length', length);
}

/** The reply for an entry, or `undefined` if its file is gone. */
export function replyFrom(ctx: Context, { head, body }: Entry, bodies: Bodies): Awaitable<Reply | undefined> {
  if (head.fields === undefined) return reply(head.status);
  const answer = (status: number, content: Buffer | Readable): Reply => {
    restoreHeaders(ctx, head);
    return reply(status, content);
  };
  const { method, headers } = ctx.request;
  // An empty stream, unlike an empty buffer, leaves Content-Length as it is.
  if (head.status === 200 && method !== 'POST' && isNotModified(headers, new HeaderList(head.fields))) {
    return answer(304, Readable.from([]));
  }
  if (method === 'HEAD') return answer(head.status, Readable.from([]));
  if (typeof body !== 'string') return answer(head.status, body);
  return bodies.open?.(body).then((stream) => {
    if (!stream) return undefined;
    ctx.defer(() => stream.destroy());
    return answer(head.status, stream);
  });
}
