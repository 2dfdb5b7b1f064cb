import type { Upstream } from '../../model/upstream.ts';
import type { CompiledRoute, HttpTarget, Plan } from '../table/plan.ts';
import type { UpstreamRegistry } from '../upstream/registry.ts';
import type { TracedBackend, TracedNode } from './trace.ts';

const MOST_NODES = 100;

export type UpstreamLookup = (id: string) => { config: Upstream; nodes: TracedNode[] } | undefined;

export const joinAddress = (host: string, port: number | undefined): string =>
  (host.includes(':') ? `[${host}]` : host) + (port === undefined ? '' : `:${port}`);

export function liveUpstreams(registry: UpstreamRegistry): UpstreamLookup {
  return (id) => {
    const upstream = registry.get(id);
    const nodes = upstream?.nodes().map(
      ({ ip, port, hostname, weight, priority, checked, status }): TracedNode => ({
        address: joinAddress(ip, port),
        name: hostname === ip ? undefined : hostname,
        weight,
        priority,
        health: checked ? status : 'unchecked',
      }),
    );
    return upstream && nodes && { config: upstream.config, nodes };
  };
}

export function traceBackend(id: string, share: number, lookUp: UpstreamLookup): TracedBackend {
  const found = lookUp(id);
  const { scheme = 'http', type: balancer = 'roundrobin' } = found?.config ?? {};
  const nodes = found?.nodes ?? [];
  const lack = found ? 'it has no nodes' : 'it does not exist';
  const problem = nodes.length === 0 ? lack : undefined;
  return { id, share, scheme, balancer, nodes: nodes.slice(0, MOST_NODES), nodeCount: nodes.length, problem };
}

function traceTarget(target: HttpTarget, share: number, lookUp: UpstreamLookup): TracedBackend {
  const { upstream, plugins, closed, closedStatus } = target;
  const backend = traceBackend(upstream?.id ?? '', share, lookUp);
  if (closed !== undefined) return { ...backend, problem: closed, status: closedStatus };
  const names = [...plugins.instances.keys()];
  return { ...backend, problem: plugins.closed ?? backend.problem, plugins: names.length > 0 ? names : undefined };
}

export function traceBackends(route: CompiledRoute, plan: Plan, lookUp: UpstreamLookup): TracedBackend[] {
  const targets = route.targets?.all ?? [];
  const total = targets.reduce((sum, { weight }) => sum + weight, 0);
  if (targets.length === 0) return plan.upstream ? [traceBackend(plan.upstream.id, 1, lookUp)] : [];
  return targets.map((target) => traceTarget(target, total && target.weight / total, lookUp));
}
