import { randomUUID } from 'node:crypto';
import { type FileHandle, open, unlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Transform } from 'node:stream';
import { finished } from 'node:stream/promises';
import { type Context, definePlugin, ReplyError } from '../../sdk/index.ts';

const HELD_BYTES = 64 * 1024;
const SPOOLED_BYTES = 2 ** 30;
const MOST_SPOOLS = 1024;
const SILENCE_MS = 60_000;

/** The bytes that this thread has buffered on disk. */
const spooled = { files: 0, bytes: 0 };

const tooLarge = (): ReplyError => new ReplyError(413, '413 Request Entity Too Large');
const tooBusy = (): ReplyError => new ReplyError(503, 'too many request bodies are being buffered');

/** The file is unlinked, so nothing is left of it however the process ends. */
async function openSpool(): Promise<FileHandle> {
  const path = join(tmpdir(), `portico-body-${randomUUID()}`);
  const file = await open(path, 'wx+', 0o600);
  await unlink(path).catch(async (error: unknown) => {
    await file.close();
    throw error;
  });
  return file;
}

async function spoolBody(ctx: Context): Promise<void> {
  const { request } = ctx;
  if (Number(request.headers.get('content-length')) > SPOOLED_BYTES) throw tooLarge();
  if (spooled.files >= MOST_SPOOLS) throw tooBusy();
  const opening = openSpool();
  let size = 0;
  const sink = new Transform({
    transform(chunk: Buffer, _encoding, done): void {
      silence.refresh();
      size += chunk.length;
      spooled.bytes += chunk.length;
      if (spooled.bytes > SPOOLED_BYTES) done(size > SPOOLED_BYTES ? tooLarge() : tooBusy());
      else opening.then((file) => file.writeFile(chunk)).then(() => done(), done);
    },
  });
  const silence = setTimeout(() => sink.destroy(new ReplyError(408, '408 Request Timeout')), SILENCE_MS);
  const arrival = Promise.all([opening, finished(sink, { readable: false })]);
  request.transformBody(sink);
  spooled.files++;
  ctx.defer(() => {
    sink.destroy();
    spooled.files--;
    spooled.bytes -= size;
    opening.then((file) => file.close()).catch(() => {});
  });
  const [file] = await arrival.finally(() => clearTimeout(silence));
  const body = file.createReadStream({ start: 0 });
  ctx.defer(() => body.destroy());
  request.setBodyStream(body, size);
}

async function bufferBody(ctx: Context): Promise<void> {
  if ((await ctx.request.tryReadBody(HELD_BYTES)) === undefined) await spoolBody(ctx);
}

/** A gRPC call may wait for replies before it ends its body, so nginx does not buffer it either. */
function isGrpc({ request }: Context): boolean {
  return (
    request.httpVersion === '2.0' && /^application\/grpc(?:$|[+;])/.test(request.headers.get('content-type') ?? '')
  );
}

export const proxyControl = definePlugin({
  name: 'proxy-control',
  version: 0.1,
  priority: 21990,
  runPolicy: 'prefer_route',
  description:
    'Turns request buffering on or off. With it, the backend is called only once the whole body has arrived.',
  schema: {
    type: 'object',
    properties: {
      request_buffering: {
        description: 'Wait for the whole body, in place of streaming it.',
        type: 'boolean',
        default: true,
      },
    },
  },
  create(config) {
    if (!config.request_buffering) return {};
    return {
      // Not in `rewrite`, so that a request which is refused takes no room.
      before_proxy: (ctx) => (ctx.request.hasBody && !ctx.request.body && !isGrpc(ctx) ? bufferBody(ctx) : undefined),
    };
  },
});
