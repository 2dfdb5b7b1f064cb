import type { Fault, Infer, Problem } from '../../../sdk/index.ts';
import { keyTypeField, policyField, refusalFields } from '../../kit/limits/fields.ts';
import { checkAmount, positiveAmount } from '../../kit/limits/inputs.ts';
import { checkRedis, redisFields } from '../../kit/redis/index.ts';

const capacityFields = {
  conn: { ...positiveAmount, description: 'Requests that may be in flight at once. Text may hold `$variables`.' },
  burst: {
    description: 'How many more may pass after a delay. Text may hold `$variables`.',
    oneOf: [{ type: 'integer', minimum: 0 }, { type: 'string' }],
  },
} as const;

export const schema = {
  type: 'object',
  properties: {
    ...capacityFields,
    default_conn_delay: {
      description: 'Seconds that a request of the burst waits, for each `conn` requests ahead of it.',
      type: 'number',
      exclusiveMinimum: 0,
    },
    only_use_default_delay: {
      description: 'Wait `default_conn_delay` once, however many requests are ahead.',
      type: 'boolean',
      default: false,
    },
    key: { description: "What to count by. If it has no value, the client's address.", type: 'string' },
    key_type: keyTypeField,
    rules: {
      description: 'Several limits, applied in order, in place of `conn`, `burst` and `key`.',
      type: 'array',
      items: {
        type: 'object',
        properties: {
          ...capacityFields,
          key: { description: 'Text with `$variables`. The rule is skipped if none has a value.', type: 'string' },
        },
        required: ['conn', 'burst', 'key'],
      },
    },
    ...refusalFields,
    policy: policyField,
    key_ttl: {
      description: 'Seconds after which a request stops counting in Redis, even if it goes on.',
      type: 'integer',
      minimum: 1,
      default: 3600,
    },
    ...redisFields,
  },
  required: ['default_conn_delay'],
  oneOf: [{ required: ['conn', 'burst', 'key'] }, { required: ['rules'] }],
} as const;

export type Config = Infer<typeof schema>;

export function* check(config: Config): Generator<Fault | Problem> {
  yield* checkAmount('conn', config.conn, 1);
  yield* checkAmount('burst', config.burst, 0);
  for (const [at, rule] of (config.rules ?? []).entries()) {
    yield* checkAmount(`rules[${at}].conn`, rule.conn, 1);
    yield* checkAmount(`rules[${at}].burst`, rule.burst, 0);
  }
  for (const field of config.rules ? (['conn', 'burst', 'key'] as const) : []) {
    if (config[field] !== undefined) yield { severity: 'warning', field, cause: 'has no effect together with rules' };
  }
  if (config.policy === 'local' && config.key_ttl !== schema.properties.key_ttl.default) {
    yield { severity: 'warning', field: 'key_ttl', cause: 'has no effect with the policy local' };
  }
  yield* checkRedis(config);
}
