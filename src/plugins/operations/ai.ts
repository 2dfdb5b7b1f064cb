import { definePlugin } from '../../sdk/index.ts';

export const ai = definePlugin({
  name: 'ai',
  version: 0.1,
  priority: 22900,
  description: "Accepted for APISIX's sake, where it only speeds up the router. It changes nothing here.",
  schema: { type: 'object', properties: {} },
  create: () => ({}),
});
