import { definePlugin } from '../../sdk/index.ts';

export const hsts = definePlugin({
  name: 'hsts',
  version: 0.1,
  priority: 901,
  description: 'Sends `Strict-Transport-Security` (HSTS), so that browsers use only HTTPS.',
  schema: {
    type: 'object',
    properties: {
      max_age: { description: 'The `max-age`, in seconds.', type: 'integer', minimum: 0, default: 31536000 },
      include_subdomains: { description: 'Add `includeSubDomains`.', type: 'boolean', default: true },
      preload: {
        description: "Add `preload`, to allow inclusion in browsers' HSTS preload lists.",
        type: 'boolean',
        default: false,
      },
    },
  },
  create({ max_age, include_subdomains, preload }) {
    const value = `max-age=${max_age}${include_subdomains ? '; includeSubDomains' : ''}${preload ? '; preload' : ''}`;
    return {
      header_filter({ request, response }) {
        if (request.scheme === 'https' || /^https/i.test(request.headers.get('x-forwarded-proto') ?? ''))
          response.headers.set('Strict-Transport-Security', value);
      },
    };
  },
});
