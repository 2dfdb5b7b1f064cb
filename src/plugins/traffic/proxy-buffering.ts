import { definePlugin } from '../../sdk/index.ts';

export const proxyBuffering = definePlugin({
  name: 'proxy-buffering',
  version: 0.1,
  priority: 21991,
  description: 'Turns off response buffering, as for server-sent events. Portico already streams on every route.',
  schema: {
    type: 'object',
    properties: {
      disable_proxy_buffering: { description: 'Pass on each piece at once.', type: 'boolean', default: false },
    },
  },
  *check({ disable_proxy_buffering }) {
    if (disable_proxy_buffering) return;
    yield {
      severity: 'warning',
      field: 'disable_proxy_buffering',
      cause: 'replies are never buffered, even with false',
    };
  },
  create: () => ({}),
});
