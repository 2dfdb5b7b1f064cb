import { hostname } from 'node:os';
import type { PluginHost } from '../../../sdk/index.ts';

/** Brings up to date the metrics that describe the gateway rather than a route. */
export function collectNodeMetrics({ metrics, gateway }: PluginHost): void {
  const traffic = gateway.traffic();
  const connections = metrics.gauge({
    name: 'apisix_nginx_http_current_connections',
    help: 'Client connections, by state.',
    labels: ['state'],
  });
  const states = {
    active: traffic.openConnections,
    accepted: traffic.handledConnections + traffic.refusedConnections,
    handled: traffic.handledConnections,
    writing: traffic.requestsInFlight,
    waiting: Math.max(0, traffic.openConnections - traffic.requestsInFlight),
  };
  for (const [state, count] of Object.entries(states)) connections.series(state).value = count;
  metrics.counter({ name: 'apisix_http_requests_total', help: 'Requests since the start.' }).series().value =
    traffic.finishedRequests + traffic.requestsInFlight;
  metrics
    .gauge({ name: 'apisix_node_info', help: 'This replica.', labels: ['hostname', 'version'], merge: 'max' })
    .series(hostname(), gateway.version).value = 1;
}
