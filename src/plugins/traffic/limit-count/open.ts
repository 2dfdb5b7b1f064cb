// Builds the limiter of one configuration.
import { type PluginScope, reply } from '../../../sdk/index.ts';
import { counterName, type FailureHandler, failureHandler, refusalOf } from '../../kit/limits/fields.ts';
import { combinedKey, limitAmount, limitKey } from '../../kit/limits/inputs.ts';
import { RedisWindows } from '../../kit/limits/redis-windows.ts';
import { LocalWindows, type Windows } from '../../kit/limits/windows.ts';
import { openRedis, type RedisConnection, redisTargetOf } from '../../kit/redis/index.ts';
import { DelayedWindows } from './delayed-windows.ts';
import { Limiter, type Rule } from './limiter.ts';
import { type Config, type HeaderNames, NO_DELAYED_SYNC } from './schema.ts';

export const FAILED = reply(500, { error_msg: 'failed to limit count' });

function compileRules(
  plugin: string,
  config: Config,
  scope: PluginScope,
  redis: RedisConnection | undefined,
  onFailure: FailureHandler,
): Rule[] {
  const { count = 1, time_window = 1, window_type, group, sync_interval: interval } = config;
  const isSliding = window_type === 'sliding';
  const windowsOf = (name: string): Windows => {
    if (!redis) return new LocalWindows(scope.shared.counters(name), isSliding);
    const remote = new RedisWindows(redis, name, isSliding);
    if (interval === NO_DELAYED_SYNC) return remote;
    return new DelayedWindows(remote, interval * 1000, scope.shared, name, onFailure);
  };
  const quota = (
    requests: number | string,
    seconds: number | string,
  ): Pick<Rule, 'count' | 'seconds' | 'countsByLength'> => ({
    count: limitAmount(requests, 1),
    seconds: limitAmount(seconds, 1),
    countsByLength: isSliding && typeof seconds === 'string',
  });
  const name =
    group === undefined
      ? counterName(scope.key, config)
      : counterName(`${plugin}/groups/${encodeURIComponent(group)}`, { count, time_window, window_type });
  if (config.rules) {
    return config.rules.map((rule, at) => ({
      ...quota(rule.count, rule.time_window),
      key: combinedKey(rule.key),
      headerPrefix: rule.header_prefix ?? String(at + 1),
      windows: windowsOf(`${name}/${at}`),
    }));
  }
  const key = limitKey(config.key, config.key_type);
  return [{ ...quota(count, time_window), key, headerPrefix: undefined, windows: windowsOf(name) }];
}

interface OpenLimiter {
  readonly limiter: Limiter;
  /** What it reads from a request. */
  readonly inputs: readonly { needsBody: boolean }[];
  readonly dispose: (() => Promise<void>) | undefined;
}

/** Each `plugin` has groups of its own. */
export function openLimiter(plugin: string, config: Config, scope: PluginScope<unknown, HeaderNames>): OpenLimiter {
  const target = redisTargetOf(config);
  const redis = target && openRedis(target);
  const onFailure = failureHandler(config, scope, FAILED);
  const rules = compileRules(plugin, config, scope, redis, onFailure);
  const limiter = new Limiter(rules, {
    refusal: refusalOf(config),
    headerNames: config.show_limit_quota_header ? scope.metadata : undefined,
    onBadRule: failureHandler(config, scope),
    onFailure,
  });
  const inputs = rules.flatMap((rule) => [rule.key, rule.count, rule.seconds]);
  const dispose = async (): Promise<void> => {
    await Promise.all(rules.map((rule) => rule.windows.close?.()));
    redis?.release();
  };
  return { limiter, inputs, dispose: redis && dispose };
}
