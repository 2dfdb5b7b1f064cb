// The smallest useful plugin: it sets one header on the reply.
import { definePlugin, headerKey } from 'portico-ingress/sdk';

export default definePlugin({
  name: 'set-header',
  version: 0.1,
  priority: 100,
  schema: {
    type: 'object',
    properties: {
      name: { type: 'string', description: "The header's name." },
      value: { type: 'string', description: 'Its value.' },
    },
    required: ['name', 'value'],
  },
  check: ({ name }) => (headerKey(name) ? [] : [{ field: 'name', cause: 'is not a valid header name' }]),
  create: ({ name, value }) => ({ header_filter: (ctx) => ctx.response.headers.set(name, value) }),
});
