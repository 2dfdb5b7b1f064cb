import { definePlugin, reply } from '../../sdk/index.ts';
import { anyPattern, checkPatterns, patternSchema } from './patterns.ts';

export const uriBlocker = definePlugin({
  name: 'uri-blocker',
  version: 0.1,
  priority: 2900,
  description: 'Blocks requests whose path or query matches a regex.',
  controlsAccess: true,
  schema: {
    type: 'object',
    properties: {
      block_rules: {
        description: 'Regexes to look for in the decoded path, followed by `?` and the query if there is one.',
        type: 'array',
        items: patternSchema,
        uniqueItems: true,
      },
      rejected_code: {
        description: 'The status of a refusal.',
        type: 'integer',
        minimum: 200,
        maximum: 999,
        default: 403,
      },
      rejected_msg: { description: "The `error_msg` in a refusal's JSON body.", type: 'string', minLength: 1 },
      case_insensitive: { description: 'Match letters in either case.', type: 'boolean', default: false },
    },
    required: ['block_rules'],
  },
  check: ({ block_rules }) =>
    block_rules.length === 0
      ? [{ severity: 'warning', field: 'block_rules', cause: 'is empty, which refuses every request' }]
      : checkPatterns('block_rules', block_rules),
  create({ block_rules, rejected_code, rejected_msg, case_insensitive }) {
    const refusal = reply(rejected_code, rejected_msg && { error_msg: rejected_msg });
    // APISIX joins the rules into one regex, and an empty one matches everything.
    if (block_rules.length === 0) return { rewrite: () => refusal };
    const isBlocked = anyPattern(block_rules, case_insensitive ? 'i' : '');
    return {
      rewrite: ({ request: { path, query } }) =>
        isBlocked(query === '' ? path : `${path}?${query}`) ? refusal : undefined,
    };
  },
});
