// Slots are leased: the holder renews its slot, so those of a dead thread or replica expire.
import { randomUUID } from 'node:crypto';
import type { Awaitable, Cell, Context, Counters } from '../../../sdk/index.ts';
import { type FailureHandler, redisKey } from '../../kit/limits/fields.ts';
import { advancePeriod } from '../../kit/limits/periods.ts';
import { type RedisConnection, redisScript } from '../../kit/redis/index.ts';

const LEASE_MS = 30_000;
const RENEW_EVERY_MS = 10_000;

export interface ConcurrencySlots {
  /** Takes a slot until the request ends, and gives the number now taken. Gives 0 if `capacity` are taken already. */
  enter(ctx: Pick<Context, 'defer'>, key: string, capacity: number): Awaitable<number>;
}

function holdLease(ctx: Pick<Context, 'defer'>, renew: () => void, release: () => void): void {
  const timer = setInterval(renew, RENEW_EVERY_MS).unref();
  ctx.defer(() => {
    clearInterval(timer);
    release();
  });
}

/** Frees a slot that was last counted in period `since`, and returns the present period. */
function vacate(cell: Cell, now: number, since: number): number {
  const period = advancePeriod(cell, now, LEASE_MS);
  if (since === period && cell.a > 0) cell.a--;
  else if (since === period - 1 && cell.b > 0) cell.b--;
  return period;
}

/** A slot counts in the period in which it was last renewed, and in the next. */
export function localSlots(counters: Counters, onFailure: FailureHandler): ConcurrencySlots {
  return {
    enter(ctx, key, capacity): number {
      let since = 0;
      const taken = counters.update(key, (cell, now) => {
        since = advancePeriod(cell, now, LEASE_MS);
        return cell.a + cell.b < capacity ? ++cell.a + cell.b : 0;
      });
      if (taken === 0) return 0;
      const renew = (): void => {
        try {
          counters.update(key, (cell, now) => {
            since = vacate(cell, now, since);
            cell.a++;
          });
        } catch (error) {
          onFailure(error);
        }
      };
      const release = (): void =>
        counters.update(key, (cell, now) => {
          vacate(cell, now, since);
          if (cell.a + cell.b === 0) cell.expiresAt = 0;
        });
      holdLease(ctx, renew, release);
      return taken;
    },
  };
}

// The key is a set of holders, each scored by the end of its lease. A capacity of -1 renews whatever the count.
const LEASE = redisScript(`
local holder, lease, capacity = ARGV[1], tonumber(ARGV[2]), tonumber(ARGV[3])
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
redis.call('ZREMRANGEBYSCORE', KEYS[1], '-inf', now)
local taken = redis.call('ZCARD', KEYS[1])
if capacity >= 0 and taken >= capacity then return {0} end
redis.call('ZADD', KEYS[1], now + lease, holder)
if redis.call('PTTL', KEYS[1]) < lease then redis.call('PEXPIRE', KEYS[1], lease) end
return {taken + 1}`);

/** No slot is held for more than `longest` milliseconds. */
export function redisSlots(
  redis: RedisConnection,
  name: string,
  longest: number,
  onFailure: FailureHandler,
): ConcurrencySlots {
  return {
    async enter(ctx, key, capacity): Promise<number> {
      const set = redisKey(name, key);
      const holder = randomUUID();
      const deadline = Date.now() + longest;
      const [taken = 0] = await redis.run(LEASE, set, holder, Math.min(LEASE_MS, longest), capacity);
      if (taken === 0) return 0;
      const renew = (): void => {
        const lease = Math.min(LEASE_MS, deadline - Date.now());
        if (lease > 0) redis.run(LEASE, set, holder, lease, -1).catch(onFailure);
      };
      holdLease(ctx, renew, () => void redis.call('zrem', set, holder).catch(onFailure));
      return taken;
    },
  };
}
