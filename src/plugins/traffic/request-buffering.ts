import { definePlugin, ReplyError, type Request } from '../../sdk/index.ts';

const SMALL_BYTES = 1024 * 1024;
const MOST_BYTES = 64 * 1024 * 1024;

/** The client may wait for replies before it ends such a body. An offer of h2c is never taken up. */
function isDuplex({ headers }: Request): boolean {
  const isUpgrade = (headers.get('upgrade') ?? 'h2c') !== 'h2c';
  return isUpgrade || /^application\/grpc(?:$|[+;])/.test(headers.get('content-type') ?? '');
}

async function holdIfRoom(request: Request, limit: number): Promise<void> {
  try {
    await request.tryReadBody(limit);
  } catch (error) {
    if (!(error instanceof ReplyError && error.reply.status === 503)) throw error;
  }
}

async function hold(request: Request): Promise<void> {
  if (request.headers.has('content-length')) return holdIfRoom(request, SMALL_BYTES);
  // A small body is refused if there is no room, since some backends would read it as empty. A long one may never fit.
  if ((await request.tryReadBody(SMALL_BYTES)) === undefined) await holdIfRoom(request, MOST_BYTES);
}

export const requestBuffering = definePlugin({
  name: 'request-buffering',
  version: 0.1,
  priority: 21980,
  description: "Buffers a request's body in memory, so that the backend gets it whole, with a `Content-Length`.",
  schema: { type: 'object', properties: {} },
  create: () => ({
    // After the guards, so that a request which is refused takes no room.
    before_proxy: ({ request }) => (request.hasBody && !request.body && !isDuplex(request) ? hold(request) : undefined),
  }),
});
