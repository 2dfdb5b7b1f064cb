import { type Awaitable, type Context, definePlugin, messageOf, type Reply, reply } from '../../../sdk/index.ts';
import { counterName, failureHandler, refusalOf } from '../../kit/limits/fields.ts';
import { RedisWindows } from '../../kit/limits/redis-windows.ts';
import { LocalWindows } from '../../kit/limits/windows.ts';
import { openRedis, redisTargetOf } from '../../kit/redis/index.ts';
import { callOf, type Instance, type Quota } from '../call.ts';
import type { Usage } from '../protocols/protocol.ts';
import { type Budget, compileBudgets } from './budgets.ts';
import { compileCost } from './cost-expression.ts';
import { type Config, check, schema } from './schema.ts';

const FAILED = reply(500, { error_msg: 'failed to limit count' });
const COUNTS = { total_tokens: 'total', prompt_tokens: 'prompt', completion_tokens: 'completion' } as const;

function costOf({ limit_strategy: strategy, cost_expr = '' }: Config): (usage: Usage) => number {
  if (strategy !== 'expression') return (usage) => usage[COUNTS[strategy]];
  const evaluate = compileCost(cost_expr);
  return ({ raw }) => {
    const cost = evaluate(raw);
    if (!Number.isFinite(cost)) throw new Error('cost_expr gives no finite number');
    return Math.min(Math.max(0, Math.round(cost)), 2 ** 40);
  };
}

export const aiRateLimiting = definePlugin({
  name: 'ai-rate-limiting',
  version: 0.1,
  priority: 1030,
  description: 'Rate limiting by LLM tokens: a quota of tokens in a time window.',
  schema,
  secretFields: ['redis_password', 'sentinel_password'],
  addressFields: ['redis_host', 'redis_cluster_nodes.*', 'redis_sentinels.*.host'],
  check,
  create(config, scope) {
    const target = redisTargetOf(config);
    const redis = target && openRedis(target);
    const name = counterName(scope.key, config);
    const windows = redis ? new RedisWindows(redis, name, false) : new LocalWindows(scope.shared.counters(name), false);
    const budgetsOf = compileBudgets(config);
    const cost = costOf(config);
    const refusal = refusalOf(config);
    const allSpent = refusalOf({ rejected_msg: 'all servers tried', ...config });
    const onFailure = failureHandler(config, scope, FAILED);

    function spend({ key, limit, seconds }: Budget, tokens: number): Awaitable<{ used: number; resetsIn: number }> {
      if (limit === undefined || seconds === undefined)
        throw new Error('a limit or a window is not a positive integer');
      if (windows instanceof LocalWindows) return windows.add(key, seconds * 1000, tokens);
      return windows.settle(key, limit, seconds * 1000, tokens, 0);
    }

    async function hasRoom({ response: { headers } }: Context, budget: Budget): Promise<boolean> {
      const { used, resetsIn } = await spend(budget, 0);
      const { limit = 0 } = budget;
      if (config.show_limit_quota_header) {
        headers.set(budget.header('Limit'), limit);
        headers.set(budget.header('Remaining'), Math.max(0, limit - used));
        headers.set(budget.header('Reset'), Math.floor(resetsIn / 10) / 100);
      }
      return used < limit;
    }

    function quotaFor(ctx: Context): Quota {
      // Those that admitted the request are the ones charged, whatever becomes of their variables.
      const admitted = new Map<Instance, Budget[]>();
      return {
        async refusal(instance): Promise<Reply | undefined> {
          const budgets = budgetsOf(ctx, instance.name);
          if (budgets === undefined) return onFailure('no rule has a key for this request');
          admitted.set(instance, budgets);
          for (const budget of budgets) {
            const answer = await hasRoom(ctx, budget).then((isOpen) => (isOpen ? undefined : refusal), onFailure);
            if (answer) return answer;
          }
          return undefined;
        },
        async charge(instance, usage): Promise<void> {
          try {
            const tokens = cost(usage);
            if (tokens > 0)
              await Promise.all(admitted.get(instance)?.map(async (budget) => spend(budget, tokens)) ?? []);
          } catch (error) {
            scope.log.error({ limit: scope.key, cause: messageOf(error) }, 'tokens could not be counted');
          }
        },
      };
    }

    return {
      async access(ctx): Promise<Reply | undefined> {
        const call = callOf(ctx);
        if (call === undefined) return undefined;
        call.quotas.push(quotaFor(ctx));
        let answer = await call.quotaRefusal(call.instance);
        while (answer !== undefined && call.skipInstance?.()) answer = await call.quotaRefusal(call.instance);
        return answer === refusal && call.skipInstance ? allSpent : answer;
      },
      dispose: redis && (() => redis.release()),
    };
  },
});
