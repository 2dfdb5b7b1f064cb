import { checkCondition, compileCondition, definePlugin, idSchema, under, upstreamSchema } from '../../../sdk/index.ts';
import { withBodyFor } from '../../../sdk/internal.ts';
import { rotation } from './rotation.ts';

const schema = {
  type: 'object',
  properties: {
    rules: {
      description: 'The first rule that matches decides. With none, the route keeps its upstream.',
      type: 'array',
      items: {
        type: 'object',
        properties: {
          match: {
            description: 'The rule matches if any item does, or if there is none.',
            type: 'array',
            items: {
              type: 'object',
              properties: { vars: { description: 'Conditions that must all hold.', type: 'array' } },
            },
          },
          weighted_upstreams: {
            description: "Where the requests go. An item with only a weight stands for the route's upstream.",
            type: 'array',
            items: {
              type: 'object',
              properties: {
                upstream_id: { ...idSchema, description: 'An upstream by its id.' },
                upstream: { ...upstreamSchema, description: 'An upstream written in place.' },
                weight: { description: 'Its share.', type: 'integer', minimum: 0, maximum: 2 ** 32, default: 1 },
              },
            },
            minItems: 1,
            maxItems: 20,
            default: [{ weight: 1 }],
          },
        },
      },
    },
  },
} as const;

export const trafficSplit = definePlugin({
  name: 'traffic-split',
  version: 0.1,
  priority: 966,
  description: 'Shares requests among upstreams by condition and by weight.',
  schema,
  references: {
    upstreamIds: ['rules.*.weighted_upstreams.*.upstream_id'],
    upstreams: ['rules.*.weighted_upstreams.*.upstream'],
  },
  *check({ rules = [] }) {
    for (const [index, { match = [], weighted_upstreams: shares }] of rules.entries()) {
      for (const [at, { vars = [] }] of match.entries()) {
        yield* under(`rules[${index}].match[${at}].vars`, checkCondition(vars));
      }
      for (const [at, share] of shares.entries()) {
        if (share.upstream === undefined || share.upstream_id === undefined) continue;
        const field = `rules[${index}].weighted_upstreams[${at}].upstream`;
        yield { severity: 'warning', field, cause: 'has no effect beside upstream_id' };
      }
    }
  },
  create(config, scope) {
    const rules = (config.rules ?? []).map(({ match = [], weighted_upstreams: shares }, at) => {
      const weights = shares.map((share) => share.weight);
      return {
        conditions: match.map(({ vars = [] }) => compileCondition(vars)),
        upstreams: shares.map((share) => {
          const given = share.upstream_id ?? share.upstream;
          return given === undefined ? undefined : scope.upstream(given);
        }),
        next: rotation(weights, scope.shared.counters(`${scope.key}/${at}`)),
      };
    });
    const allConditions = rules.flatMap((rule) => rule.conditions);
    return {
      access: withBodyFor(allConditions, (ctx) => {
        const rule = rules.find(({ conditions }) => conditions.length === 0 || conditions.some((one) => one.test(ctx)));
        const upstream = rule?.upstreams[rule.next()];
        if (upstream) ctx.proxy.upstream = upstream;
      }),
    };
  },
});
