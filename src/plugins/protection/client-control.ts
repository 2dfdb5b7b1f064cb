import { definePlugin, reply } from '../../sdk/index.ts';

const TOO_LARGE = reply(413);

export const clientControl = definePlugin({
  name: 'client-control',
  version: 0.1,
  priority: 22000,
  description: "Limits the request body size, as nginx's `client_max_body_size` does.",
  schema: {
    type: 'object',
    properties: {
      max_body_size: { description: 'The longest body, in bytes. 0 is no limit.', type: 'integer', minimum: 0 },
    },
  },
  create({ max_body_size }) {
    if (max_body_size === undefined) return {};
    const limit = max_body_size || Number.POSITIVE_INFINITY;
    return {
      rewrite({ request }) {
        // `limitBody` would refuse this too, but `_meta.error_response` applies only to a reply that is returned.
        if (Number(request.headers.get('content-length')) > limit) return TOO_LARGE;
        request.limitBody(limit);
        return undefined;
      },
    };
  },
});
