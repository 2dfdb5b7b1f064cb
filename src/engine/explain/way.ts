// What every request of a route passes, whatever the request.
import type { Table } from '../table/table.ts';
import { traceBackends, type UpstreamLookup } from './backends.ts';
import { tracePlugins } from './plugins.ts';
import type { TracedWay } from './trace.ts';

const MOST_GATEWAYS = 8;
const MOST_BACKENDS = 20;

/** One for each Gateway that the route is on, since each may have global rules of its own. */
export function traceWays(table: Table, routeId: string, lookUp: UpstreamLookup): TracedWay[] {
  const route = table.route(routeId);
  if (!route) return [];
  const byGateway = new Map<string | undefined, string[]>();
  for (const id of route.entity.value.listeners ?? []) {
    const group = table.listeners.get(id)?.value.group;
    byGateway.set(group, [...(byGateway.get(group) ?? []), id]);
  }
  const groups = byGateway.size === 0 ? [[]] : [...byGateway.values()].slice(0, MOST_GATEWAYS);
  return groups.map((listeners) => {
    const [listenerId] = listeners;
    const virtualHost = table.listeners.virtualHostOf(listenerId ?? '') ?? table.listeners.ofFlags;
    const plan = table.planFor({ ...route, listenerId, plan: undefined }, virtualHost);
    const backends = traceBackends(route, plan, lookUp).slice(0, MOST_BACKENDS);
    return { listeners, plugins: tracePlugins(plan), backends, closed: plan.chain.closed };
  });
}
