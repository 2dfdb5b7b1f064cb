import { PACKAGE } from '../base/package.ts';
import type { GatewayView } from '../sdk/gateway.ts';
import type { MetricRegistry } from './state/metric-registry.ts';
import { formatFamily } from './state/metric-text.ts';
import type { Table } from './table/table.ts';
import type { TrafficMetrics } from './traffic-metrics.ts';

/** What takes more than one thread to know. */
export type ProcessLink = Pick<GatewayView, 'scrape' | 'hearLog'>;

/** For an engine that is the whole process, and whose log is its caller's. */
export function aloneInProcess(metrics: MetricRegistry): ProcessLink {
  return { scrape: async () => metrics.snapshot().map(formatFamily).join(''), hearLog: () => () => {} };
}

/** The table comes late, since it needs the view for its plugins. */
export function viewForPlugins(table: () => Table, traffic: TrafficMetrics, link: ProcessLink): GatewayView {
  return {
    version: PACKAGE.version,
    has: (kind, id) => table().has(kind, id),
    traffic: () => traffic.counts(),
    scrape: () => link.scrape(),
    hearLog: (listener) => link.hearLog(listener),
  };
}
