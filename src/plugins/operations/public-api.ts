import { definePlugin, reply } from '../../sdk/index.ts';

const NOT_FOUND = reply(404);

export const publicApi = definePlugin({
  name: 'public-api',
  version: 0.1,
  priority: 501,
  description: "Exposes another plugin's endpoint on a route.",
  schema: {
    type: 'object',
    properties: {
      uri: { description: "The endpoint's path. If absent, the path of the request.", type: 'string' },
    },
  },
  references: { publicEndpoints: ['uri'] },
  create({ uri }, scope) {
    return {
      access(ctx) {
        const handler = scope.publicEndpoint(ctx.request.method, uri ?? ctx.request.path);
        return handler ? handler(ctx) : NOT_FOUND;
      },
    };
  },
});
