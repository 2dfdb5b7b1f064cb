import { checkCondition, compileCondition, compileTemplate, definePlugin, under } from '../../sdk/index.ts';
import { withBodyFor } from '../../sdk/internal.ts';
import { checkHeaderNames } from '../kit/header-names.ts';
import { rotation } from './traffic-split/rotation.ts';

const actionSchema = {
  type: 'object',
  properties: {
    set_headers: {
      description:
        'Values by name, which may hold `$variables`. An action without it leaves the request to later rules.',
      type: 'object',
      additionalProperties: { type: ['string', 'number'] },
      minProperties: 1,
    },
    weight: { description: 'Its share.', type: 'integer', minimum: 1, maximum: 2 ** 32, default: 1 },
  },
  additionalProperties: false,
} as const;

export const trafficLabel = definePlugin({
  name: 'traffic-label',
  version: 0.1,
  priority: 967,
  description: 'Sets request headers by condition and by weight.',
  schema: {
    type: 'object',
    properties: {
      rules: {
        description: 'The first rule that matches and sets headers decides.',
        type: 'array',
        items: {
          type: 'object',
          properties: {
            match: { description: 'Conditions that must all hold. By default, none.', type: 'array', minItems: 1 },
            actions: { description: 'One is picked by weight.', type: 'array', items: actionSchema, minItems: 1 },
          },
          required: ['actions'],
        },
        minItems: 1,
      },
    },
    required: ['rules'],
  },
  *check({ rules }) {
    for (const [index, { match = [], actions }] of rules.entries()) {
      yield* under(`rules[${index}].match`, checkCondition(match));
      for (const [at, { set_headers = {} }] of actions.entries()) {
        yield* checkHeaderNames(`rules[${index}].actions[${at}].set_headers`, Object.keys(set_headers));
      }
    }
  },
  create(config, scope) {
    const rules = config.rules.map(({ match = [], actions }, at) => ({
      condition: compileCondition(match),
      actions: actions.map(({ set_headers = {} }) =>
        Object.entries(set_headers).map(([name, value]) => ({ name, ...compileTemplate(String(value)) })),
      ),
      next: rotation(
        actions.map(({ weight }) => weight),
        scope.shared.counters(`${scope.key}/${at}`),
      ),
    }));
    const readers = rules.flatMap(({ condition, actions }) => [condition, ...actions.flat()]);
    return {
      access: withBodyFor(readers, (ctx) => {
        for (const { condition, actions, next } of rules) {
          const labels = condition.test(ctx) ? actions[next()] : undefined;
          if (!labels?.length) continue;
          for (const { name, render } of labels) {
            const value = render(ctx);
            if (value === '') ctx.request.headers.delete(name);
            else ctx.request.headers.set(name, value);
          }
          return;
        }
      }),
    };
  },
});
