import type { Fault, Infer, Problem } from '../../../sdk/index.ts';
import { checkHeaderName } from '../../kit/header-names.ts';
import { policyField, refusalFields } from '../../kit/limits/fields.ts';
import { checkAmount, positiveAmount } from '../../kit/limits/inputs.ts';
import { checkRedis, redisFields, sentinelFields } from '../../kit/redis/index.ts';

export const NO_DELAYED_SYNC = -1;

const quotaFields = {
  count: { ...positiveAmount, description: 'Requests allowed in a window. Text may hold `$variables`.' },
  time_window: { ...positiveAmount, description: 'Seconds in a window. Text may hold `$variables`.' },
} as const;

export const schema = {
  type: 'object',
  properties: {
    ...quotaFields,
    window_type: {
      description: 'A fixed window starts with its first request. A sliding one also weighs the window before.',
      enum: ['fixed', 'sliding'],
      default: 'fixed',
    },
    rules: {
      description: 'Several limits, applied in order, in place of `count` and `time_window`.',
      type: 'array',
      items: {
        type: 'object',
        properties: {
          ...quotaFields,
          key: { description: 'Text with `$variables`. The rule is skipped if none has a value.', type: 'string' },
          header_prefix: {
            description: "Goes before `RateLimit-` in the headers' names. By default, the rule's number from 1.",
            type: 'string',
          },
        },
        required: ['count', 'time_window', 'key'],
      },
    },
    group: { description: 'Routes with the same group and quota share their counters.', type: 'string' },
    key: {
      description: "What to count by. If it has no value, the client's address.",
      type: 'string',
      default: 'remote_addr',
    },
    key_type: {
      description: 'Whether `key` is the name of a variable, text with `$variables` in it, or plain text.',
      enum: ['var', 'var_combination', 'constant'],
      default: 'var',
    },
    ...refusalFields,
    show_limit_quota_header: { description: 'Send the `X-RateLimit-*` headers.', type: 'boolean', default: true },
    policy: { ...policyField, enum: [...policyField.enum, 'redis-sentinel'] },
    sync_interval: {
      description: 'Seconds between syncs of local counts with Redis, at least 0.1. With -1, every request asks Redis.',
      type: 'number',
      default: NO_DELAYED_SYNC,
    },
    ...redisFields,
    ...sentinelFields,
  },
  oneOf: [{ required: ['count', 'time_window'] }, { required: ['rules'] }],
} as const;

export const DEFAULT_HEADERS = {
  limit_header: 'X-RateLimit-Limit',
  remaining_header: 'X-RateLimit-Remaining',
  reset_header: 'X-RateLimit-Reset',
} as const;

export const metadataSchema = {
  type: 'object',
  properties: {
    limit_header: {
      description: 'The name of the header with the quota.',
      type: 'string',
      default: DEFAULT_HEADERS.limit_header,
    },
    remaining_header: {
      description: 'The name of the header with the remaining quota.',
      type: 'string',
      default: DEFAULT_HEADERS.remaining_header,
    },
    reset_header: {
      description: 'The name of the header with the seconds until the window ends.',
      type: 'string',
      default: DEFAULT_HEADERS.reset_header,
    },
  },
} as const;

export type Config = Infer<typeof schema>;
export type HeaderNames = Infer<typeof metadataSchema>;

function* checkRules(config: Config): Generator<Fault | Problem> {
  if (!config.rules) return;
  for (const field of ['count', 'time_window', 'group'] as const) {
    if (config[field] !== undefined) yield { field, cause: 'cannot be specified at the same time as rules' };
  }
  for (const field of ['key', 'key_type'] as const) {
    if (config[field] === schema.properties[field].default) continue;
    yield { severity: 'warning', field, cause: 'has no effect together with rules' };
  }
  const keys = new Set<string>();
  for (const [at, rule] of config.rules.entries()) {
    if (keys.has(rule.key)) yield { field: `rules[${at}].key`, cause: `duplicate key '${rule.key}' in rules` };
    keys.add(rule.key);
    yield* checkAmount(`rules[${at}].count`, rule.count, 1);
    yield* checkAmount(`rules[${at}].time_window`, rule.time_window, 1);
    yield* checkHeaderName(`rules[${at}].header_prefix`, `X-${rule.header_prefix ?? ''}`);
  }
}

function* checkSync({ sync_interval: interval, policy, time_window: window }: Config): Generator<Fault | Problem> {
  const field = 'sync_interval';
  if (interval === NO_DELAYED_SYNC) return;
  if (policy === 'local') yield { severity: 'warning', field, cause: 'has no effect with the policy local' };
  else if (interval < 0.1) yield { field, cause: 'should not be smaller than 0.1' };
  else if (typeof window === 'number' && interval >= window)
    yield { field, cause: 'should be smaller than time_window' };
}

export function* check(config: Config): Generator<Fault | Problem> {
  yield* checkAmount('count', config.count, 1);
  yield* checkAmount('time_window', config.time_window, 1);
  yield* checkRules(config);
  yield* checkSync(config);
  yield* checkRedis(config);
}

export function checkMetadata(names: HeaderNames): Fault[] {
  const fields = ['limit_header', 'remaining_header', 'reset_header'] as const;
  return fields.flatMap((field) => checkHeaderName(field, names[field]));
}
