import { definePlugin, reply } from '../../sdk/index.ts';
import { anyPattern, checkPatterns, patternSchema } from './patterns.ts';

const FORBIDDEN = reply(403, { message: 'Not allowed' });

export const headerBlocklist = definePlugin({
  name: 'header-blocklist',
  version: 0.1,
  // Before redirects and authentication, as in ingress-nginx.
  priority: 22850,
  description: 'Blocks requests by the value of a header.',
  controlsAccess: true,
  schema: {
    type: 'object',
    properties: {
      rules: {
        description: 'A request that any of them matches gets 403.',
        type: 'array',
        items: {
          type: 'object',
          properties: {
            header: { description: "The header's name. If absent, it counts as empty.", type: 'string', minLength: 1 },
            exact: { description: 'Whole values, in any case.', type: 'array', items: { type: 'string' }, default: [] },
            patterns: { description: 'Regexes for other values.', type: 'array', items: patternSchema, default: [] },
          },
          required: ['header'],
        },
      },
    },
    required: ['rules'],
  },
  check: ({ rules }) => rules.flatMap(({ patterns }, at) => checkPatterns(`rules[${at}].patterns`, patterns)),
  create({ rules }) {
    const tests = rules.map(({ header, exact, patterns }) => {
      const [values, matches] = [new Set(exact.map((value) => value.toLowerCase())), anyPattern(patterns)];
      const isListed = (value: string): boolean => values.has(value.toLowerCase()) || (value !== '' && matches(value));
      return { key: header.toLowerCase(), isListed };
    });
    return {
      rewrite({ request: { headers } }) {
        for (const { key, isListed } of tests)
          if (headers.has(key) ? headers.getAll(key).some(isListed) : isListed('')) return FORBIDDEN;
        return undefined;
      },
    };
  },
});
