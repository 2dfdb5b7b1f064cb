import { type Context, definePlugin, reply } from '../../sdk/index.ts';

const PREFLIGHT = reply(204);

export const corsHeaders = definePlugin({
  name: 'cors-headers',
  version: 0.1,
  priority: 4001,
  description: 'CORS as in ingress-nginx: fixed headers for allowed origins, and 204 for their preflight requests.',
  schema: {
    type: 'object',
    properties: {
      origins: {
        description: '`*`, or origins in any case. `https://*.example.com` covers one label.',
        type: 'array',
        items: { type: 'string' },
        default: ['*'],
      },
      methods: { description: '`Access-Control-Allow-Methods`.', type: 'string' },
      headers: { description: '`Access-Control-Allow-Headers`.', type: 'string' },
      expose_headers: { description: '`Access-Control-Expose-Headers`.', type: 'string' },
      credentials: { description: 'Send `Access-Control-Allow-Credentials`.', type: 'boolean', default: false },
      max_age: { description: '`Access-Control-Max-Age`.', type: 'integer', minimum: 0 },
    },
  },
  create(config) {
    const origins = new Set(config.origins.map((origin) => origin.toLowerCase()));
    const isOpen = origins.has('*');
    const fixed = Object.entries({
      'Access-Control-Allow-Credentials': config.credentials ? 'true' : undefined,
      'Access-Control-Allow-Methods': config.methods,
      'Access-Control-Allow-Headers': config.headers,
      'Access-Control-Expose-Headers': config.expose_headers,
      'Access-Control-Max-Age': config.max_age,
    });

    function allowedOrigin({ request }: Context): string | undefined {
      if (isOpen) return '*';
      const origin = request.headers.get('origin');
      const name = origin?.toLowerCase() ?? '';
      return origins.has(name) || origins.has(name.replace(/:\/\/[a-z\d-]+\./, '://*.')) ? origin : undefined;
    }

    return {
      rewrite: (ctx) => (ctx.request.method === 'OPTIONS' && allowedOrigin(ctx) ? PREFLIGHT : undefined),
      header_filter(ctx) {
        const { headers } = ctx.response;
        if (!isOpen) headers.append('Vary', 'Origin');
        const origin = allowedOrigin(ctx);
        if (!origin) return;
        headers.set('Access-Control-Allow-Origin', origin);
        for (const [name, value] of fixed) if (value !== undefined) headers.set(name, value);
      },
    };
  },
});
