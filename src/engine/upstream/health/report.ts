// Health as plain data, in the shape of APISIX's Control API.
import type { Metrics } from '../../../sdk/metrics.ts';
import type { Node } from '../node.ts';
import { countsOf, type HealthStatus, type Result, statusOf } from './node-state.ts';

interface NodeHealth {
  ip: string;
  port: number;
  /** The name that `ip` was resolved from, or `ip` itself. */
  hostname: string;
  status: HealthStatus;
  counter: Record<Result, number>;
}

export interface UpstreamHealth {
  /** Such as `/apisix/upstreams/1`, or `/apisix/routes/1` for one that is written in a route. */
  name: string;
  type: 'http' | 'https' | 'tcp';
  nodes: NodeHealth[];
}

export interface NodeStatus extends NodeHealth {
  weight: number;
  priority: number;
  /** If not, the node always counts as healthy. */
  checked: boolean;
}

export function describeNode({ host, port, name }: Node, state: number): NodeHealth {
  return { ip: host, port, hostname: name ?? host, status: statusOf(state), counter: countsOf(state) };
}

/** Each scrape starts afresh, so that the series of a removed node goes with it. */
export function exportHealth(metrics: Metrics, health: () => UpstreamHealth[]): void {
  const gauge = metrics.gauge({
    name: 'apisix_upstream_status',
    help: 'Whether a node with health checks is healthy (1) or not (0).',
    labels: ['name', 'ip', 'port'],
    merge: 'max',
  });
  metrics.beforeScrape(() => {
    gauge.remove(() => true);
    for (const { name, nodes } of health()) {
      for (const { ip, port, status } of nodes)
        gauge.series(name, ip, String(port)).value = Number(status === 'healthy' || status === 'mostly_healthy');
    }
  });
}
