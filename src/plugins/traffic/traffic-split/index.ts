import {
  checkCondition,
  compileCondition,
  definePlugin,
  defineStream,
  type Fault,
  type Infer,
  idSchema,
  type PluginScope,
  type Problem,
  type UpstreamHandle,
  under,
  upstreamSchema,
} from '../../../sdk/index.ts';
import { compileStreamCondition, streamControls, withBodyFor } from '../../../sdk/internal.ts';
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

type Config = Infer<typeof schema>;

function* check({ rules = [] }: Config): Iterable<Fault | Problem> {
  for (const [index, { match = [], weighted_upstreams: shares }] of rules.entries()) {
    for (const [at, { vars = [] }] of match.entries()) {
      yield* under(`rules[${index}].match[${at}].vars`, checkCondition(vars));
    }
    for (const [at, share] of shares.entries()) {
      if (share.upstream === undefined || share.upstream_id === undefined) continue;
      const field = `rules[${index}].weighted_upstreams[${at}].upstream`;
      yield { severity: 'warning', field, cause: 'has no effect together with upstream_id' };
    }
  }
}

/** Gives the conditions, and a function that picks an upstream, or nothing for the route's own. */
function compileRules<C, Test extends { test(ctx: C): boolean }>(
  config: Config,
  scope: PluginScope,
  compile: (vars: unknown) => Test & { test(ctx: C): boolean },
): { conditions: Test[]; pick(ctx: C): UpstreamHandle | undefined } {
  const rules = (config.rules ?? []).map(({ match = [], weighted_upstreams: shares }, at) => {
    const weights = shares.map((share) => share.weight);
    return {
      conditions: match.map(({ vars = [] }) => compile(vars)),
      upstreams: shares.map((share) => {
        const given = share.upstream_id ?? share.upstream;
        return given === undefined ? undefined : scope.upstream(given);
      }),
      next: rotation(weights, scope.shared.counters(`${scope.key}/${at}`)),
    };
  });
  return {
    conditions: rules.flatMap((rule) => rule.conditions),
    pick(ctx): UpstreamHandle | undefined {
      const rule = rules.find(({ conditions }) => conditions.length === 0 || conditions.some((one) => one.test(ctx)));
      return rule?.upstreams[rule.next()];
    },
  };
}

export const trafficSplit = definePlugin({
  name: 'traffic-split',
  version: 0.1,
  priority: 966,
  description:
    'Splits traffic among upstreams by condition and by weight, for canary releases, blue-green and A/B tests.',
  schema,
  references: {
    upstreamIds: ['rules.*.weighted_upstreams.*.upstream_id'],
    upstreams: ['rules.*.weighted_upstreams.*.upstream'],
  },
  check,
  create(config, scope) {
    const { conditions, pick } = compileRules(config, scope, compileCondition);
    return {
      access: withBodyFor(conditions, (ctx) => {
        ctx.proxy.upstream = pick(ctx) ?? ctx.proxy.upstream;
      }),
    };
  },
  stream: defineStream({
    schema,
    check,
    create(config, scope) {
      const { pick } = compileRules(config, scope, compileStreamCondition);
      return {
        preread(ctx): void {
          const controls = streamControls(ctx);
          controls.upstream = pick(ctx) ?? controls.upstream;
        },
      };
    },
  }),
});
