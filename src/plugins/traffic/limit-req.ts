import { type Awaitable, type Cell, type Context, type Counters, definePlugin, type Reply } from '../../sdk/index.ts';
import { withBodyFor } from '../../sdk/internal.ts';
import {
  counterName,
  failureHandler,
  keyTypeField,
  policyField,
  redisKey,
  refusalFields,
  refusalOf,
} from '../kit/limits/fields.ts';
import { limitKey } from '../kit/limits/inputs.ts';
import { pause } from '../kit/pause.ts';
import {
  checkRedis,
  openRedis,
  type RedisConnection,
  redisFields,
  redisScript,
  redisTargetOf,
} from '../kit/redis/index.ts';

const schema = {
  type: 'object',
  properties: {
    rate: { description: 'Requests a second.', type: 'number', exclusiveMinimum: 0 },
    burst: {
      description: 'The burst: requests above the rate that are delayed instead of rejected.',
      type: 'number',
      minimum: 0,
    },
    key: { description: "What to count by. If it has no value, the client's address.", type: 'string' },
    key_type: keyTypeField,
    nodelay: { description: 'Let the requests of a burst pass at once.', type: 'boolean', default: false },
    ...refusalFields,
    policy: policyField,
    ...redisFields,
  },
  required: ['rate', 'burst', 'key'],
} as const;

/** Gives the number of requests that are ahead of this one. It joins them unless they are more than the burst. */
type Bucket = (key: string) => Awaitable<number>;

/** `spacing` is the milliseconds from one request to the next. */
export function leakyBucket(counters: Counters, spacing: number, burst: number): (key: string) => number {
  // `a` is the backlog that the last request found, and `b` its time.
  const join = (cell: Cell, now: number): number => {
    const backlog = cell.expiresAt === 0 ? 0 : Math.max(0, cell.a + 1 - Math.max(0, now - cell.b) / spacing);
    if (backlog > burst) return backlog;
    cell.a = backlog;
    cell.b = now;
    cell.expiresAt = now + Math.ceil((backlog + 1) * spacing);
    return backlog;
  };
  return (key) => counters.update(key, join);
}

const JOIN = redisScript(`
local spacing, burst = tonumber(ARGV[1]), tonumber(ARGV[2])
local time = redis.call('TIME')
local now = time[1] * 1000 + time[2] / 1000
local last = redis.call('HMGET', KEYS[1], 'backlog', 'at')
local backlog = last[1] and math.max(0, last[1] + 1 - math.max(0, now - last[2]) / spacing) or 0
if backlog <= burst then
  redis.call('HSET', KEYS[1], 'backlog', backlog, 'at', now)
  redis.call('PEXPIRE', KEYS[1], string.format('%d', math.min(math.ceil((backlog + 1) * spacing), 2 ^ 50)))
end
return {string.format('%.17g', backlog)}`);

function redisBucket(redis: RedisConnection, name: string, spacing: number, burst: number): Bucket {
  return async (key) => (await redis.run(JOIN, redisKey(name, key), spacing, burst))[0] ?? 0;
}

export const limitReq = definePlugin({
  name: 'limit-req',
  version: 0.1,
  priority: 1001,
  description: 'Rate limiting by requests per second, with a leaky bucket and a burst.',
  schema,
  secretFields: ['redis_password'],
  addressFields: ['redis_host', 'redis_cluster_nodes.*'],
  check: checkRedis,
  create(config, scope) {
    const { burst, nodelay } = config;
    const spacing = 1000 / config.rate;
    const name = counterName(scope.key, config);
    const key = limitKey(config.key, config.key_type);
    const refusal = refusalOf(config);
    const onFailure = failureHandler(config, scope);
    const target = redisTargetOf(config);
    const redis = target && openRedis(target);
    const join = redis
      ? redisBucket(redis, name, spacing, burst)
      : leakyBucket(scope.shared.counters(name), spacing, burst);
    const decide = (ctx: Context, backlog: number): Awaitable<Reply | undefined> => {
      if (backlog > burst) return refusal;
      return nodelay ? undefined : pause(ctx, backlog * spacing, refusal);
    };
    return {
      access: withBodyFor([key], (ctx) => {
        const backlog = join(key.read(ctx));
        return backlog instanceof Promise
          ? backlog.then((found) => decide(ctx, found), onFailure)
          : decide(ctx, backlog);
      }),
      dispose: redis?.release,
    };
  },
});
