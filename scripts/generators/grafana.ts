// The Grafana dashboard that the chart ships.
import type { Generator } from '../generate.ts';

type Panel = [title: string, unit: string, queriesByLegend: Record<string, string>];

const DATASOURCE = { type: 'prometheus', uid: '$datasource' };
const [COLUMNS, WIDTH, HEIGHT] = [3, 8, 8];

const of = (metric: string, filter = ''): string => `${metric}{job=~"$job"${filter && `,${filter}`}}`;
const rate = (metric: string, filter = ''): string => `rate(${of(metric, filter)}[$__rate_interval])`;
const rateBy = (labels: string, metric: string, filter = ''): string => `sum by (${labels}) (${rate(metric, filter)})`;
const quantile = (share: number, buckets: string): string => `histogram_quantile(${share}, ${buckets})`;
const top = (query: string): string => `topk(10, ${query})`;

const durations = rateBy('le', 'portico_request_duration_seconds_bucket');
const latency = (labels: string, filter = ''): string =>
  quantile(0.95, rateBy(labels, 'apisix_http_latency_bucket', filter));

const PANELS: Panel[] = [
  ['Requests by status', 'reqps', { '{{code}}': rateBy('code', 'portico_requests_total') }],
  ['Duration', 's', { median: quantile(0.5, durations), '99th percentile': quantile(0.99, durations) }],
  [
    'Open',
    'short',
    { connections: `sum(${of('portico_connections')})`, requests: `sum(${of('portico_requests_in_flight')})` },
  ],
  ['Busiest routes', 'reqps', { '{{route}}': top(rateBy('route', 'apisix_http_status')) }],
  ['Routes with most 5xx', 'reqps', { '{{route}}': top(rateBy('route', 'apisix_http_status', 'code=~"5.."')) }],
  ['Slowest routes, 95th percentile', 'ms', { '{{route}}': top(latency('le, route', 'type="request"')) }],
  ['Gateway and backend, 95th percentile', 'ms', { '{{type}}': latency('le, type') }],
  ['Bandwidth', 'Bps', { '{{type}}': rateBy('type', 'apisix_bandwidth') }],
  ['Failed tries at backends', 'ops', { '{{kind}}': rateBy('kind', 'portico_backend_failures_total') }],
  [
    'Healthy nodes',
    'short',
    { '{{name}}': `sum by (name) (min by (name, ip, port) (${of('apisix_upstream_status')}))` },
  ],
  [
    'Workers busy',
    'percentunit',
    { '{{instance}}': `avg by (instance) (${rate('portico_worker_busy_seconds_total')})` },
  ],
  [
    'Memory',
    'bytes',
    { '{{instance}}': `${of('process_resident_memory_bytes')} and on (job, instance) portico_workers` },
  ],
  [
    'Objects',
    'short',
    { '{{kind}}': `max by (kind) (${of('portico_entities')})`, rejected: `max(${of('portico_rejected_objects')})` },
  ],
  [
    'Time since the API server was current',
    's',
    { '{{instance}}': `max by (instance) (${of('portico_watch_age_seconds')})` },
  ],
  ['Dropped log entries and spans', 'ops', { '{{plugin}}': rateBy('plugin', 'portico_batch_entries_dropped_total') }],
  [
    'Tokens by model',
    'cps',
    {
      '{{llm_model}}, prompt': top(rateBy('llm_model', 'apisix_llm_prompt_tokens')),
      '{{llm_model}}, completion': top(rateBy('llm_model', 'apisix_llm_completion_tokens')),
    },
  ],
  [
    'Time to first token, 95th percentile',
    'ms',
    { '{{llm_model}}': top(quantile(0.95, rateBy('le, llm_model', 'apisix_llm_latency_bucket', 'type="ttft"'))) },
  ],
  ['Open calls to models', 'short', { '{{node}}': `sum by (node) (${of('apisix_llm_active_connections')})` }],
];

function panelOf([title, unit, queries]: Panel, index: number): object {
  return {
    id: index + 1,
    type: 'timeseries',
    title,
    datasource: DATASOURCE,
    gridPos: { x: (index % COLUMNS) * WIDTH, y: Math.floor(index / COLUMNS) * HEIGHT, w: WIDTH, h: HEIGHT },
    fieldConfig: { defaults: { unit, min: 0 }, overrides: [] },
    targets: Object.entries(queries).map(([legendFormat, expr], at) => ({ refId: 'AB'[at], expr, legendFormat })),
  };
}

const generate: Generator = () => {
  const job = { query: 'label_values(portico_workers, job)', refresh: 2, multi: true, includeAll: true };
  const dashboard = {
    uid: 'portico',
    title: 'Portico',
    schemaVersion: 39,
    time: { from: 'now-1h', to: 'now' },
    refresh: '30s',
    templating: {
      list: [
        { name: 'datasource', type: 'datasource', query: 'prometheus' },
        { name: 'job', type: 'query', datasource: DATASOURCE, ...job },
      ],
    },
    panels: PANELS.map(panelOf),
  };
  return { 'charts/portico/files/dashboard.json': `${JSON.stringify(dashboard, null, 2)}\n` };
};

export default generate;
