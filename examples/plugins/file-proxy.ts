// Serves files from the folder that the operator names in `plugin_attr.file-proxy.root`.
import { open, realpath, stat } from 'node:fs/promises';
import { extname, join, sep } from 'node:path';
import { definePlugin, type Reply, reply } from 'portico-ingress/sdk';

const TYPES = new Map([
  ['.css', 'text/css; charset=utf-8'],
  ['.html', 'text/html; charset=utf-8'],
  ['.js', 'text/javascript; charset=utf-8'],
  ['.json', 'application/json'],
  ['.png', 'image/png'],
  ['.txt', 'text/plain; charset=utf-8'],
  ['.yaml', 'application/yaml'],
]);
const NOT_FOUND = reply(404, { error_msg: 'no such file' });
const BAD_METHOD = reply(405, undefined, { Allow: 'GET, HEAD' });

/** Links are followed before the test, so that none leads out. Hidden names, `..` among them, are refused. */
async function findWithin(root: string, path: string): Promise<string | undefined> {
  if (path.split(/[/\\]/).some((name) => name.startsWith('.'))) return undefined;
  const [folder, file] = await Promise.all([realpath(root), realpath(join(root, path))]);
  return file.startsWith(join(folder, sep)) && (await stat(file)).isFile() ? file : undefined;
}

async function serve(root: string, path: string): Promise<Reply> {
  const file = await findWithin(root, path).catch(() => undefined);
  if (file === undefined) return NOT_FOUND;
  const handle = await open(file);
  const type = TYPES.get(extname(path)) ?? 'application/octet-stream';
  return reply(200, handle.createReadStream(), { 'Content-Type': type, 'X-Content-Type-Options': 'nosniff' });
}

export default definePlugin({
  name: 'file-proxy',
  version: 0.1,
  priority: 1000,
  description: 'Answers with a file.',
  schema: {
    type: 'object',
    properties: {
      path: { type: 'string', description: "A file under the root. Without it: what the route's `*` matched." },
    },
  },
  attributesSchema: {
    type: 'object',
    properties: { root: { type: 'string', minLength: 1, description: 'The only folder that routes may serve from.' } },
    required: ['root'],
  },

  create(config, scope) {
    const { root } = scope.attributes;
    return {
      // The last phase before the backend, so that every access check has run.
      before_proxy(ctx) {
        if (ctx.request.method !== 'GET' && ctx.request.method !== 'HEAD') return BAD_METHOD;
        return serve(root, config.path ?? ctx.param(':ext') ?? '');
      },
    };
  },
});
