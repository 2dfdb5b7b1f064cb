import { type Fault, type Infer, messageOf, type Problem } from '../../../sdk/index.ts';
import { checkHeaderName } from '../../kit/header-names.ts';
import { policyField, refusalFields } from '../../kit/limits/fields.ts';
import { checkAmount, positiveAmount } from '../../kit/limits/inputs.ts';
import { checkRedis, redisFields, sentinelFields } from '../../kit/redis/index.ts';
import { compileCost } from './cost-expression.ts';

const limit = { ...positiveAmount, description: 'Tokens allowed in a window. Text may hold `$variables`.' } as const;
const time_window = { ...positiveAmount, description: 'Seconds in a window. Text may hold `$variables`.' } as const;

export const schema = {
  type: 'object',
  properties: {
    limit: { ...limit, description: 'Tokens allowed in a window, for each instance that `instances` does not name.' },
    time_window,
    instances: {
      description: 'Quotas of single instances.',
      type: 'array',
      minItems: 1,
      items: {
        type: 'object',
        properties: {
          name: {
            description: "The instance's name in `ai-proxy-multi`. For `ai-proxy`, it is `ai-proxy-PROVIDER`.",
            type: 'string',
          },
          limit,
          time_window,
        },
        required: ['name', 'limit', 'time_window'],
      },
    },
    rules: {
      description: 'Quotas by key, over all instances, in place of `limit` and `instances`.',
      type: 'array',
      items: {
        type: 'object',
        properties: {
          count: limit,
          time_window,
          key: {
            description: 'Text with `$variables`, such as `$consumer_name`. The rule is skipped if none has a value.',
            type: 'string',
          },
          header_prefix: {
            description: "Goes before `RateLimit-` in the headers' names. By default, the rule's number from 1.",
            type: 'string',
          },
        },
        required: ['count', 'time_window', 'key'],
      },
    },
    limit_strategy: {
      description: 'What is counted.',
      enum: ['total_tokens', 'prompt_tokens', 'completion_tokens', 'expression'],
      default: 'total_tokens',
    },
    cost_expr: {
      description:
        "For `expression`: arithmetic over the numbers in the reply's `usage`, with `+ - * / % ^`, `abs`, `ceil`, `floor`, `max`, `min`, `sqrt`, `log`, `exp` and `pow`. A missing one is 0.",
      type: 'string',
      minLength: 1,
    },
    ...refusalFields,
    show_limit_quota_header: { description: 'Tell the client its quota in headers.', type: 'boolean', default: true },
    policy: { ...policyField, enum: [...policyField.enum, 'redis-sentinel'] },
    ...redisFields,
    ...sentinelFields,
  },
  dependencies: { limit: ['time_window'], time_window: ['limit'] },
  oneOf: [{ anyOf: [{ required: ['limit', 'time_window'] }, { required: ['instances'] }] }, { required: ['rules'] }],
} as const;

export type Config = Infer<typeof schema>;

function* checkCost({ limit_strategy, cost_expr }: Config): Generator<Fault | Problem> {
  const field = 'cost_expr';
  if (limit_strategy !== 'expression') {
    if (cost_expr) yield { severity: 'warning', field, cause: 'has no effect unless limit_strategy is expression' };
    return;
  }
  try {
    if (cost_expr === undefined) yield { field, cause: "is required when limit_strategy is 'expression'" };
    else compileCost(cost_expr);
  } catch (error) {
    yield { field, cause: `is not valid: ${messageOf(error)}` };
  }
}

export function* check(config: Config): Generator<Fault | Problem> {
  yield* checkAmount('limit', config.limit, 1);
  yield* checkAmount('time_window', config.time_window, 1);
  for (const [at, instance] of config.instances?.entries() ?? []) {
    yield* checkAmount(`instances[${at}].limit`, instance.limit, 1);
    yield* checkAmount(`instances[${at}].time_window`, instance.time_window, 1);
  }
  for (const [at, rule] of config.rules?.entries() ?? []) {
    yield* checkAmount(`rules[${at}].count`, rule.count, 1);
    yield* checkAmount(`rules[${at}].time_window`, rule.time_window, 1);
    yield* checkHeaderName(`rules[${at}].header_prefix`, `X-${rule.header_prefix ?? ''}`);
  }
  yield* checkCost(config);
  yield* checkRedis(config);
}
