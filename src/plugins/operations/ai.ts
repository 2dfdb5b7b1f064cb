import { definePlugin } from '../../sdk/index.ts';

export const ai = definePlugin({
  name: 'ai',
  version: 0.1,
  priority: 22900,
  description: 'Has no effect, and is accepted for compatibility. In APISIX it only speeds up the router.',
  schema: { type: 'object', properties: {} },
  create: () => ({}),
});
