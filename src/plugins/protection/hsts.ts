import { definePlugin } from '../../sdk/index.ts';

export const hsts = definePlugin({
  name: 'hsts',
  version: 0.1,
  priority: 901,
  description: 'Tells browsers that reach a host over HTTPS to keep to it.',
  schema: {
    type: 'object',
    properties: {
      max_age: { description: 'For how many seconds.', type: 'integer', minimum: 0, default: 31536000 },
      include_subdomains: { description: 'For the names under the host too.', type: 'boolean', default: true },
      preload: { description: "Agree to be in browsers' built-in lists.", type: 'boolean', default: false },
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
