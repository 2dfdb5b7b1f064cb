import { definePlugin } from '../../sdk/index.ts';
import { checkHeaderNames } from '../kit/header-names.ts';

export const nginxHideHeaders = definePlugin({
  name: 'nginx-hide-headers',
  version: 0.1,
  // Before any plugin that may set a header of the same name.
  priority: 22800,
  description: 'Removes response headers of the backend before other plugins add theirs, as `proxy_hide_header` does.',
  schema: {
    type: 'object',
    properties: { names: { description: 'The headers to drop.', type: 'array', items: { type: 'string' } } },
    required: ['names'],
  },
  check: ({ names }) => checkHeaderNames('names', names),
  create: ({ names }) => ({
    header_filter({ response }) {
      if (response.source === 'upstream') for (const name of names) response.headers.delete(name);
    },
  }),
});
