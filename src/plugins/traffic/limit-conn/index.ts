import { type Awaitable, type Context, definePlugin, type Reply } from '../../../sdk/index.ts';
import { withBodyFor } from '../../../sdk/internal.ts';
import { counterName, failureHandler, refusalOf } from '../../kit/limits/fields.ts';
import { combinedKey, limitAmount, limitKey } from '../../kit/limits/inputs.ts';
import { pause } from '../../kit/pause.ts';
import { openRedis, redisTargetOf } from '../../kit/redis/index.ts';
import { unlessDelegated } from '../limits/delegation.ts';
import { check, schema } from './schema.ts';
import { localSlots, redisSlots } from './slots.ts';
import { streamLimitConn } from './stream.ts';

type Outcome = Awaitable<Reply | undefined>;

export const limitConn = definePlugin({
  name: 'limit-conn',
  version: 0.1,
  priority: 1003,
  description: 'Limits concurrent requests or connections.',
  schema,
  secretFields: ['redis_password'],
  addressFields: ['redis_host', 'redis_cluster_nodes.*'],
  check,
  stream: streamLimitConn,
  create(config, scope) {
    const name = counterName(scope.key, config);
    const refusal = refusalOf(config);
    const onFailure = failureHandler(config, scope);
    const target = redisTargetOf(config);
    const written = config.rules?.map((rule) => ({ ...rule, key: combinedKey(rule.key) })) ?? [
      { conn: config.conn ?? 1, burst: config.burst ?? 0, key: limitKey(config.key ?? '', config.key_type) },
    ];
    const redis = target && openRedis(target);
    const rules = written.map(({ conn, burst, key }, at) => ({
      key,
      conn: limitAmount(conn, 1),
      burst: limitAmount(burst, 0),
      slots: redis
        ? redisSlots(redis, `${name}/${at}`, config.key_ttl * 1000, onFailure)
        : localSlots(scope.shared.counters(`${name}/${at}`), onFailure),
    }));

    function awaitTurn(ctx: Context, taken: number, conn: number): Outcome {
      if (taken === 0) return refusal;
      const rounds = Math.min(Math.floor((taken - 1) / conn), config.only_use_default_delay ? 1 : Infinity);
      return pause(ctx, rounds * config.default_conn_delay * 1000, refusal);
    }

    /** `from` is past 0 only once a rule has applied. */
    function admit(ctx: Context, from: number): Outcome {
      for (let at = from; at < rules.length; at++) {
        const rule = rules[at];
        const key = rule?.key.read(ctx);
        const conn = rule?.conn.read(ctx);
        const burst = rule?.burst.read(ctx);
        if (!rule || key === undefined || conn === undefined || burst === undefined) continue;
        const taken = rule.slots.enter(ctx, key, conn + burst);
        const outcome =
          taken instanceof Promise
            ? taken.then((count) => awaitTurn(ctx, count, conn), onFailure)
            : awaitTurn(ctx, taken, conn);
        if (outcome instanceof Promise) return outcome.then((answer) => answer ?? admit(ctx, at + 1));
        return outcome ?? admit(ctx, at + 1);
      }
      return from > 0 ? undefined : onFailure('no rule has a key and a valid conn and burst for this request');
    }

    const inputs = rules.flatMap((rule) => [rule.key, rule.conn, rule.burst]);
    const access = withBodyFor(inputs, (ctx) => admit(ctx, 0));
    return { access: unlessDelegated('limit-conn', access), dispose: redis?.release };
  },
});
