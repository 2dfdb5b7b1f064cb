// Picks instances by priority, weight and health, and says when to fall back.
import type { Context, PluginScope } from '../../../sdk/index.ts';
import { relaysOf } from '../../../sdk/internal.ts';
import { ProxiedInstance } from '../proxy/instance.ts';
import type { Selection, Selector } from '../proxy/proxy.ts';
import type { Config } from './schema.ts';

export function balancedSelector(config: Config, scope: PluginScope): Selector {
  const { instances, balancer, fallback_http_statuses: statuses = [] } = config;
  const { max_retries = Number.POSITIVE_INFINITY, retry_on_failure_within_ms = Number.POSITIVE_INFINITY } = config;
  const relays = relaysOf(scope.gateway);
  const weighted = new Set(instances.filter(({ weight }) => weight > 0).map(({ priority }) => priority));
  const members = instances.map((each) => {
    const { name, priority, checks } = each;
    const instance = new ProxiedInstance(name, each, config, scope);
    if (checks) instance.startChecks({ active: checks.active });
    // Those of a priority share evenly if none has a weight.
    return { name, priority, weight: weighted.has(priority) ? each.weight : 1, instance, isChecked: Boolean(checks) };
  });
  type Member = (typeof members)[number];
  const { algorithm, hash_on, key } = balancer;
  const pick = relays.picker({ type: algorithm === 'chash' ? 'chash' : 'roundrobin', hash_on, key }, members);
  const isHealthy = ({ isChecked, instance }: Member): boolean => !isChecked || relays.isHealthy(instance.upstream);

  const strategies = new Set([config.fallback_strategy ?? []].flat());
  const skipsSpent = strategies.has('rate_limiting') || strategies.has('instance_health_and_rate_limiting');
  const isRetried = (status: number): boolean =>
    statuses.includes(status) ||
    (status === 429 && strategies.has('http_429')) ||
    (status >= 500 && status < 600 && strategies.has('http_5xx'));

  return (ctx: Context): Selection => {
    const heedsHealth = members.some((member) => member.weight > 0 && isHealthy(member));
    const tried = new Set<ProxiedInstance>();
    const pickUntried = (): ProxiedInstance | undefined =>
      pick(ctx, (member) => !tried.has(member.instance) && (!heedsHealth || isHealthy(member)))?.instance;
    // Health may change between the two looks at it.
    const first = pickUntried() ?? pick(ctx, () => true)?.instance;
    if (first === undefined) throw new Error('there is no instance');
    let retries = 0;
    const selection = {
      instance: first,
      skipsSpent,
      next(): boolean {
        tried.add(selection.instance);
        selection.instance = pickUntried() ?? selection.instance;
        return !tried.has(selection.instance);
      },
      fallsBack: (status: number, elapsed: number): boolean =>
        members.length > 1 && isRetried(status) && elapsed <= retry_on_failure_within_ms && ++retries <= max_retries,
    };
    return selection;
  };
}
