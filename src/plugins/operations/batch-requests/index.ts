import { STATUS_CODES } from 'node:http';
import { setImmediate as nextTurn } from 'node:timers/promises';
import {
  type Context,
  definePlugin,
  type HeaderList,
  messageOf,
  type Reply,
  reply,
  type Subrequest,
} from '../../../sdk/index.ts';
import { timerMs } from '../../../sdk/internal.ts';
import { type Batch, inheritedHeaders, readBatch, subrequestOf } from './pipeline.ts';

const DEFAULTS = { max_body_size: 1024 * 1024, max_pipeline_items: 1000 } as const;
/** For the heads and bodies of all replies of one batch. */
const MOST_REPLY_BYTES = 16 * 1024 * 1024;

interface Entry {
  status: number;
  reason: string;
  headers?: Record<string, string | string[]>;
  body?: string;
  read_body_err?: string;
}

const TIMED_OUT: Entry = { status: 504, reason: 'upstream timeout' };

/** By the name as it was first written, with a list for a repeated one. */
function headersOf(list: HeaderList): Entry['headers'] {
  const spellings = new Map([...list].reverse().map(([name]) => [name.toLowerCase(), name]));
  return Object.fromEntries(Object.entries(list.toObject()).map(([key, held]) => [spellings.get(key) ?? key, held]));
}

async function send(ctx: Context, request: Subrequest, timeout: number): Promise<[Entry, bytes: number]> {
  const timing = new AbortController();
  const timer = setTimeout(() => timing.abort(), timerMs(timeout));
  try {
    const { status, headers, body } = await ctx.subrequest({ ...request, signal: timing.signal });
    const hasBody = request.method !== 'HEAD' && status !== 204 && status !== 304;
    const entry = { status, reason: STATUS_CODES[status] ?? '', headers: headersOf(headers) };
    return [hasBody ? { ...entry, body: body.toString() } : entry, body.length + headers.wire.join('').length];
  } catch (error) {
    return [
      timing.signal.aborted ? TIMED_OUT : { status: 502, reason: 'Bad Gateway', read_body_err: messageOf(error) },
      0,
    ];
  } finally {
    clearTimeout(timer);
  }
}

/** One at a time, as on a pipelined connection, which also ends at the first reply that does not come whole. */
async function run(ctx: Context, batch: Batch): Promise<Entry[]> {
  const inherited = inheritedHeaders(ctx.request.headers);
  const entries: Entry[] = [];
  let room = MOST_REPLY_BYTES;
  let isOver = false;
  ctx.defer(() => {
    isOver = true;
  });
  for (const item of batch.pipeline) {
    // Requests that plugins answer would otherwise keep the thread from all others.
    await nextTurn();
    if (isOver || ctx.response.status !== 0) break;
    if (room < 0)
      return [...entries, { status: 502, reason: 'Bad Gateway', read_body_err: 'the replies are too large' }];
    const [entry, bytes] = await send(
      ctx,
      { ...subrequestOf(batch, item, inherited), replyLimit: room },
      batch.timeout,
    );
    entries.push(entry);
    room -= bytes;
    if (entry.headers === undefined) break;
  }
  return entries;
}

export const batchRequests = definePlugin({
  name: 'batch-requests',
  version: 0.1,
  priority: 4010,
  description: "Sends several requests through the gateway's routes, and returns their replies together.",
  schema: { type: 'object', properties: {} },
  metadataSchema: {
    type: 'object',
    properties: {
      max_body_size: {
        description: 'The most bytes in the body of a batch.',
        type: 'integer',
        exclusiveMinimum: 0,
        default: DEFAULTS.max_body_size,
      },
      max_pipeline_items: {
        description: 'The most requests in a batch.',
        type: 'integer',
        exclusiveMinimum: 0,
        default: DEFAULTS.max_pipeline_items,
      },
    },
  },
  attributesSchema: {
    type: 'object',
    properties: { uri: { description: "The endpoint's path.", type: 'string', default: '/apisix/batch-requests' } },
  },
  tenantEndpoints: ({ uri }) => [uri],
  api(host) {
    async function handler(ctx: Context): Promise<Reply> {
      // Each level would multiply the number of requests.
      if (ctx.outer) return reply(400, { error_msg: 'a batch cannot hold another batch' });
      const { max_body_size, max_pipeline_items } = host.metadata() ?? DEFAULTS;
      const body = await ctx.request.tryReadBody(max_body_size);
      if (!body) {
        const size = ctx.request.headers.get('content-length')?.concat(' ') ?? '';
        const cause = `request size ${size}is greater than the maximum size ${max_body_size} allowed`;
        return reply(413, { error_msg: cause });
      }
      return reply(200, await run(ctx, readBatch(body, max_pipeline_items)), { 'Content-Type': 'application/json' });
    }
    return [{ methods: ['POST'], uri: host.attributes.uri, handler }];
  },
  create: () => ({}),
});
