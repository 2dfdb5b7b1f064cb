import { type RedisConnection, type RedisScript, redisScript } from '../redis/index.ts';
import { redisKey } from './fields.ts';
import type { QuotaResult, Windows } from './windows.ts';

// Both scripts add `owed` whatever the limit, then `wanted` if there is room for all of it.
const ARGUMENTS = `
local limit, length, owed, wanted = tonumber(ARGV[1]), tonumber(ARGV[2]), tonumber(ARGV[3]), tonumber(ARGV[4])
local ceiling = limit - wanted + 1`;

const FIXED = redisScript(`${ARGUMENTS}
local used = tonumber(redis.call('GET', KEYS[1]) or 0) + owed
local taken = used < ceiling and wanted or 0
if owed + taken > 0 then redis.call('INCRBY', KEYS[1], owed + taken) end
local left = redis.call('PTTL', KEYS[1])
if left < 0 then
  left = length
  redis.call('PEXPIRE', KEYS[1], ARGV[2])
end
return {taken, used + taken, left}`);

// Redis's clock decides the window, so replicas need not agree on the time.
const SLIDING = redisScript(`${ARGUMENTS}
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local saved = redis.call('HMGET', KEYS[1], 'period', 'count', 'earlier')
local stored, count, earlier = tonumber(saved[1] or -2), tonumber(saved[2] or 0), tonumber(saved[3] or 0)
local period = math.max(math.floor(now / length), stored)
if period ~= stored then
  earlier = period == stored + 1 and count or 0
  count = 0
end
local left = math.min((period + 1) * length - now, length)
local weight = math.min(earlier, limit)
local inherited = weight * left / length
local taken = count + owed + inherited < ceiling and wanted or 0
count = count + owed + taken
if owed + taken > 0 then
  redis.call('HSET', KEYS[1], 'period', period, 'count', count, 'earlier', earlier)
  redis.call('PEXPIRE', KEYS[1], string.format('%d', left + length))
end
if taken < wanted and count < ceiling then left = (count + inherited - ceiling) * length / weight end
return {taken, tostring(count + inherited), tostring(left)}`);

export class RedisWindows implements Windows {
  readonly isSliding: boolean;
  readonly #redis: RedisConnection;
  readonly #name: string;
  readonly #script: RedisScript;

  constructor(redis: RedisConnection, name: string, isSliding: boolean) {
    this.isSliding = isSliding;
    this.#redis = redis;
    this.#name = name;
    this.#script = isSliding ? SLIDING : FIXED;
  }

  take(key: string, limit: number, length: number, cost: number): Promise<QuotaResult> {
    return this.settle(key, limit, length, 0, cost);
  }

  /** Records `owed` requests that have already passed, and asks for `wanted` more. */
  async settle(key: string, limit: number, length: number, owed: number, wanted: number): Promise<QuotaResult> {
    const answer = await this.#redis.run(this.#script, redisKey(this.#name, key), limit, length, owed, wanted);
    const [taken = 0, used = 0, resetsIn = 0] = answer;
    return { isAdmitted: taken > 0, used, resetsIn };
  }
}
