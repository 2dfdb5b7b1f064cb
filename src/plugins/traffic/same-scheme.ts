import { definePlugin } from '../../sdk/index.ts';

export const sameScheme = definePlugin({
  name: 'same-scheme',
  version: 0.1,
  priority: 1007,
  description: 'Reaches the backend over HTTPS if the client came over HTTPS, and over HTTP if not.',
  schema: { type: 'object', properties: {} },
  create: () => ({
    rewrite({ proxy, request }) {
      proxy.scheme = request.scheme;
    },
  }),
});
