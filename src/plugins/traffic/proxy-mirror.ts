import { type Context, definePlugin, encodeUnsafe, RequestState } from '../../sdk/index.ts';
import type { Origin } from '../../sdk/internal.ts';
import { headersForCopy, Mirror } from '../kit/mirror.ts';
import { durationSchema, parseDuration } from '../kit/units.ts';

const schema = {
  type: 'object',
  properties: {
    host: {
      description: 'Where copies go: `http`, `https`, `grpc` or `grpcs`, a host and perhaps a port.',
      type: 'string',
      pattern: '^(https?|grpcs?)://([0-9A-Za-z.-]+|\\[[0-9A-Fa-f:]+\\])(:\\d+)?$',
    },
    path: { description: "The copies' path. By default, the request's.", type: 'string', pattern: '^/[^?&]*$' },
    path_concat_mode: {
      description: "Whether `path` replaces the request's path or goes before it.",
      enum: ['replace', 'prefix'],
      default: 'replace',
    },
    host_header: { description: "Not in APISIX. The copies' `Host`. By default, the request's.", type: 'string' },
    request_body: { description: 'Not in APISIX. Whether copies have the body.', type: 'boolean', default: true },
    sample_ratio: {
      description: 'The share of requests to copy.',
      type: 'number',
      minimum: 0.00001,
      maximum: 1,
      default: 1,
    },
  },
  required: ['host'],
} as const;

const timeout = { ...durationSchema, default: '60s' } as const;
const attributesSchema = {
  type: 'object',
  properties: {
    timeout: {
      description: 'How long each stage of a copy may take, such as `500ms` or `60s`.',
      type: 'object',
      properties: {
        connect: { ...timeout, description: 'For connecting.' },
        send: { ...timeout, description: 'For sending the copy.' },
        read: { ...timeout, description: 'For reading the reply.' },
      },
      default: {},
    },
  },
} as const;

function originOf(address: string): Origin {
  const { protocol, hostname, port } = new URL(address.replace(/^grpc/, 'http'));
  const isSecure = protocol === 'https:';
  const [plain, secure] = address.startsWith('grpc') ? (['grpc', 'grpcs'] as const) : (['http', 'https'] as const);
  const host = hostname.replace(/^\[|\]$/g, '');
  return { scheme: isSecure ? secure : plain, host, port: Number(port || (isSecure ? 443 : 80)) };
}

export const proxyMirror = definePlugin({
  name: 'proxy-mirror',
  version: 0.1,
  priority: 1010,
  description: 'Traffic mirroring (shadowing): sends a copy of each request to another host, and ignores the response.',
  schema,
  attributesSchema,
  addressFields: ['host'],
  *check({ host, path }) {
    if (!URL.canParse(host.replace(/^grpc/, 'http'))) yield { field: 'host', cause: 'is not a valid address' };
    if (host.startsWith('grpc') && path !== undefined)
      yield { severity: 'warning', field: 'path', cause: 'has no effect on gRPC' };
  },
  create(config, scope) {
    const { connect, send, read } = scope.attributes.timeout;
    const timeouts = { connect: parseDuration(connect), send: parseDuration(send), read: parseDuration(read) };
    const mirror = new Mirror(scope);
    const to = originOf(config.host);
    const isGrpc = config.host.startsWith('grpc');
    const path = config.path === undefined || isGrpc ? undefined : encodeUnsafe(config.path);
    const targets = new RequestState<string>();

    function targetOf({ request: { rawPath, query } }: Context): string {
      const whole = path === undefined ? rawPath : config.path_concat_mode === 'prefix' ? path + rawPath : path;
      return query === '' ? whole : `${whole}?${query}`;
    }

    return {
      // As in APISIX, an HTTP copy has the path from before proxy-rewrite, and a gRPC copy the final one.
      rewrite: isGrpc ? undefined : (ctx): void => targets.set(ctx, targetOf(ctx)),
      before_proxy(ctx) {
        if (Math.random() >= config.sample_ratio) return;
        const headers = headersForCopy(ctx);
        if (config.host_header !== undefined) headers.set('Host', config.host_header);
        const head = { to, timeouts, method: ctx.request.method, target: targets.get(ctx) ?? targetOf(ctx), headers };
        mirror.copy(ctx, head, config.request_body);
      },
      dispose: () => mirror.close(),
    };
  },
});
