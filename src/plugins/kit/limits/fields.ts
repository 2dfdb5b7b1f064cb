// What the limiting plugins have in common.
import { createHash } from 'node:crypto';
import { isObject, type Logger, messageOf, type Reply, reply } from '../../../sdk/index.ts';

export const refusalFields = {
  rejected_code: {
    description: 'The status of a refusal.',
    type: 'integer',
    minimum: 200,
    maximum: 599,
    default: 503,
  },
  rejected_msg: { description: 'Sent as `error_msg` in a refusal.', type: 'string', minLength: 1 },
  allow_degradation: {
    description: 'Let a request pass when the limit cannot be applied, in place of answering 500.',
    type: 'boolean',
    default: false,
  },
} as const;

export const keyTypeField = {
  description: 'Whether `key` is the name of a variable, or text with `$variables` in it.',
  enum: ['var', 'var_combination'],
  default: 'var',
} as const;

export const policyField = {
  description: 'Where to count: in this replica, or in Redis for all replicas.',
  enum: ['local', 'redis', 'redis-cluster'],
  default: 'local',
} as const;

export function refusalOf(config: { rejected_code: number; rejected_msg?: string }): Reply {
  return reply(config.rejected_code, config.rejected_msg && { error_msg: config.rejected_msg });
}

export type FailureHandler = (cause: unknown) => Reply | undefined;

/** Logs why a limit could not be applied, and gives the answer that the configuration asks for. */
export function failureHandler(
  { allow_degradation: degraded }: { allow_degradation: boolean },
  { log, key }: { log: Logger; key: string },
  answer: Reply = reply(500),
): FailureHandler {
  return (cause) => {
    log.error({ limit: key, cause: messageOf(cause), degraded }, 'a limit could not be applied');
    return degraded ? undefined : answer;
  };
}

function canonical(_name: string, value: unknown): unknown {
  if (!isObject(value)) return value;
  const members = Object.entries(value).filter(([name]) => !name.endsWith('_password'));
  return Object.fromEntries(members.sort(([a], [b]) => (a < b ? -1 : 1)));
}

/** A name for counters that is the same on every replica, and changes when `settings` do, passwords aside. */
export function counterName(owner: string, settings: object): string {
  return `${owner}:${createHash('sha256').update(JSON.stringify(settings, canonical)).digest('hex').slice(0, 12)}`;
}

const LONGEST_PLAIN_KEY = 128;

/** Clients choose keys, so a long one is hashed. The mark keeps the two forms apart. */
export function redisKey(name: string, key: string): string {
  if (key.length <= LONGEST_PLAIN_KEY) return `portico:${name}:${key}`;
  return `portico:${name}#${createHash('sha256').update(key).digest('base64url')}`;
}
