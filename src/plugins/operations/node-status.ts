import { definePlugin, type Reply, reply } from '../../sdk/index.ts';
import { instanceId } from './server-info.ts';

/** The sum over all of the metric's series. */
function sumOf(scraped: string, name: string): number {
  const series = scraped.matchAll(new RegExp(`^${name}(?:\\{.*\\})? (\\S+)$`, 'gm'));
  return [...series].reduce((sum, [, value]) => sum + Number(value), 0);
}

/** With the names of nginx's `stub_status`. */
function statusIn(scraped: string): Record<string, string> {
  const active = sumOf(scraped, 'portico_connections');
  const handled = sumOf(scraped, 'portico_connections_total');
  const writing = sumOf(scraped, 'portico_requests_in_flight');
  const counts = {
    active,
    accepted: handled + sumOf(scraped, 'portico_connections_refused_total'),
    handled,
    total: sumOf(scraped, 'portico_requests_total') + writing,
    reading: 0,
    writing,
    waiting: Math.max(active - writing, 0),
  };
  return Object.fromEntries(Object.entries(counts).map(([name, count]) => [name, String(count)]));
}

export const nodeStatus = definePlugin({
  name: 'node-status',
  version: 0.1,
  priority: 1000,
  description: 'Counts connections and requests, at `/apisix/status`.',
  schema: { type: 'object', properties: {} },
  api({ gateway }) {
    const id = instanceId();
    // A thread knows only its own counts, and a scrape has those of all.
    const handler = async (): Promise<Reply> => reply(200, { id, status: statusIn(await gateway.scrape()) });
    return [{ methods: ['GET'], uri: '/apisix/status', handler }];
  },
  create: () => ({}),
});
