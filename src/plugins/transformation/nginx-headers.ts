import { definePlugin, type HeaderList } from '../../sdk/index.ts';
import { SuppliedHeaders } from '../kit/supplied-headers.ts';

const SUPPLIED = new SuppliedHeaders([
  'x-scheme',
  'x-forwarded-scheme',
  'x-original-forwarded-for',
  'x-original-forwarded-host',
  'x-real-ip',
  // CGI would read it as HTTP_PROXY.
  'proxy',
]);

/** A backend writes these for nginx, and not for clients. */
const FOR_NGINX = /^x-(pad|accel-(expires|redirect|limit-rate|buffering|charset))$/;

function hideFromClient({ wire }: HeaderList, keepsServer: boolean): void {
  for (let at = wire.length - 3; at >= 0; at -= 3) {
    const key = wire[at] ?? '';
    if (key === 'server' ? !keepsServer : FOR_NGINX.test(key)) wire.splice(at, 3);
  }
}

export const nginxHeaders = definePlugin({
  name: 'nginx-headers',
  version: 0.1,
  // After real-ip, which may read one of these, and before any plugin that copies the request.
  priority: 22900,
  description:
    "Sets `X-Scheme`, `X-Forwarded-Scheme`, `X-Real-IP` and `X-Original-Forwarded-*` in place of the client's, drops `Proxy`, and hides the backend's `Server` and `X-Accel-*`, as ingress-nginx does.",
  // Backends take these headers on trust.
  controlsAccess: true,
  schema: {
    type: 'object',
    properties: {
      also_drop: {
        description: 'More headers that a client may not supply, whether it writes them with dashes or underscores.',
        type: 'array',
        items: { type: 'string' },
        default: [],
      },
      keep_server: { description: "Pass on the backend's `Server`.", type: 'boolean', default: false },
    },
  },
  create({ also_drop, keep_server }) {
    const others = new SuppliedHeaders(also_drop);
    return {
      rewrite({ connection, request: { headers, clientAddress, scheme: ownScheme } }) {
        SUPPLIED.removeFrom(headers);
        others.removeFrom(headers);
        const scheme = headers.get('x-forwarded-proto') ?? ownScheme;
        headers.append('X-Forwarded-Scheme', scheme);
        headers.append('X-Scheme', scheme);
        headers.append('X-Real-IP', clientAddress);
        const hops = headers.getAll('x-forwarded-for');
        if (hops.length > 0) headers.append('X-Original-Forwarded-For', hops.join(', '));
        const host = connection.trusted ? headers.get('x-forwarded-host') : undefined;
        if (host !== undefined) headers.append('X-Original-Forwarded-Host', host);
      },
      header_filter({ response }) {
        if (response.source === 'upstream') hideFromClient(response.headers, keep_server);
      },
    };
  },
});
