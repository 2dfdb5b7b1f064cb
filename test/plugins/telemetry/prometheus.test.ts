import { connect } from 'node:net';
import { expect, it, onTestFinished, vi } from 'vitest';
import { createSharedMemory, openSharedState } from '../../../src/engine/state/memory.ts';
import { MetricRegistry } from '../../../src/engine/state/metric-registry.ts';
import {
  MOST_LABEL_SETS,
  MOST_OPEN_VALUES,
  SeriesTracker,
} from '../../../src/plugins/telemetry/prometheus/series-tracker.ts';
import { DEAD_PORT, startBackend, startTcpServer, upstreamOf } from '../../support/backend.ts';
import { startGateway, startRoute } from '../../support/gateway.ts';

/** The series of one family, each as its labels and its value. */
function seriesOf({ engine }, name) {
  const family = engine.metrics.snapshot().find((one) => one.name === name);
  return (family?.series ?? []).map(({ labelValues, value, counts }) => ({
    ...Object.fromEntries(family.labels.map((label, index) => [label, labelValues[index]])),
    value,
    counts,
  }));
}
const statuses = (gateway) => seriesOf(gateway, 'apisix_http_status');
const everywhere = (config = {}) => [{ id: 'g', plugins: { prometheus: config } }];

it('counts statuses, latency and bytes under the labels of APISIX', async () => {
  const gateway = await startRoute(
    { prometheus: {}, 'key-auth': {} },
    { consumers: [{ username: 'jack', plugins: { 'key-auth': { key: 'k' } } }] },
  );
  await gateway.send({ headers: { apikey: 'k' }, method: 'POST', body: 'x'.repeat(1000) });
  await gateway.send({ headers: { apikey: 'k' } });
  await gateway.send();
  const common = { route: 'r', matched_uri: '/*', matched_host: '', service: '', request_type: 'traditional_http' };
  expect(statuses(gateway)).toMatchObject([
    { ...common, code: '200', consumer: 'jack', node: '127.0.0.1', response_source: 'upstream', value: 2 },
    { ...common, code: '401', consumer: '', node: '', response_source: 'apisix', value: 1 },
  ]);
  const observed = seriesOf(gateway, 'apisix_http_latency').map((one) => [
    one.type,
    one.counts.reduce((a, b) => a + b),
  ]);
  expect(observed.join(' ')).toBe('request,2 apisix,2 upstream,2 request,1 apisix,1 upstream,0');
  const [ingress, egress] = seriesOf(gateway, 'apisix_bandwidth');
  expect(ingress.value).toBeGreaterThan(1000);
  expect(egress.value).toBeGreaterThan(10);
  expect(egress.value).toBeLessThan(1000);
  expect(seriesOf(gateway, 'apisix_http_requests_total')).toMatchObject([{ value: 3 }]);
  expect(seriesOf(gateway, 'apisix_nginx_http_current_connections')).toContainEqual(
    expect.objectContaining({ state: 'accepted', value: expect.toSatisfy((count) => count >= 1) }),
  );
});

it('counts a request once under two global rules, by name, and without a route too', async () => {
  const gateway = await startGateway({
    services: [{ id: 's', name: 'shop', upstream: upstreamOf(DEAD_PORT) }],
    routes: [{ id: 'r', name: 'cart', uri: '/cart', service_id: 's' }],
    global_rules: [...everywhere({ prefer_name: true }), { id: 'h', plugins: { prometheus: { prefer_name: true } } }],
  });
  await gateway.send('/cart');
  await gateway.send('/nowhere');
  expect(statuses(gateway)).toMatchObject([
    { code: '502', route: 'cart', service: 'shop', response_source: 'nginx', value: 1 },
    { code: '404', route: '', value: 1 },
  ]);
});

it('drops the series of a deleted route or consumer under a global rule, and keeps the others', async () => {
  const { upstream } = await startBackend();
  const objects = (routes, consumers) => ({
    global_rules: everywhere(),
    routes: routes.map((id) => ({ id, uri: `/${id}`, upstream, plugins: { 'key-auth': {} } })),
    consumers: consumers.map((username) => ({ username, plugins: { 'key-auth': { key: username } } })),
  });
  const gateway = await startGateway(objects(['a', 'b'], ['jack', 'jill']));
  for (const path of ['/a?apikey=jack', '/a?apikey=jill', '/b?apikey=jack']) await gateway.send(path);
  expect(statuses(gateway)).toHaveLength(3);
  gateway.apply(objects(['a'], ['jack']));
  await gateway.send('/a?apikey=jack');
  expect(statuses(gateway)).toMatchObject([{ route: 'a', consumer: 'jack', value: 2 }]);
  expect(seriesOf(gateway, 'apisix_http_latency')).toHaveLength(3);
  expect(seriesOf(gateway, 'apisix_bandwidth')).toHaveLength(2);
  gateway.apply(objects(['a'], ['jack', 'jill']));
  await gateway.send('/a?apikey=jill');
  expect(statuses(gateway)[1]).toMatchObject({ consumer: 'jill', value: 1 });
});

it('follows plugin_attr: prefix, buckets, extra labels, expiry and the public path', async () => {
  const metrics = { http_status: { extra_labels: [{ tier: '$http_x_tier' }] }, bandwidth: { expire: 0.05 } };
  const prometheus = { metric_prefix: 'gw_', default_buckets: [60000], export_uri: '/m', metrics };
  const { upstream } = await startBackend();
  const routes = [
    { id: 'r', uri: '/*', upstream, plugins: { prometheus: {} } },
    { id: 'm', uri: '/m', plugins: { 'public-api': {} } },
  ];
  const gateway = await startGateway({ routes }, { pluginAttributes: { prometheus } });
  for (const tier of ['gold', 'a"b', 'gold']) await gateway.send({ headers: { 'x-tier': tier } });
  const { body } = await gateway.send('/m');
  expect(body).toMatch(/^gw_http_status\{code="200",.*tier="gold"\} 2$/m);
  expect(body).toContain('tier="a\\"b"} 1');
  expect(body).toMatch(/^gw_http_latency_bucket\{type="request",.*le="60000"\} 3$/m);
  expect(body).toContain('gw_bandwidth{');
  expect(body).not.toContain('apisix_');
  await expect.poll(() => seriesOf(gateway, 'gw_bandwidth')).toEqual([]);
  expect(seriesOf(gateway, 'gw_http_status')).toHaveLength(2);
});

it('empties the labels that the metadata disables, from the moment it does', async () => {
  const { upstream } = await startBackend();
  const routes = [{ id: 'r', uri: '/*', upstream, plugins: { prometheus: {} } }];
  const gateway = await startGateway({ routes });
  await gateway.send();
  gateway.apply({ routes, plugin_metadata: [{ id: 'prometheus', disabled_labels: { http_status: ['node'] } }] });
  await gateway.send();
  expect(statuses(gateway).map(({ node }) => node)).toEqual(['127.0.0.1', '']);
});

it('counts the sessions of a stream route', async () => {
  const { upstream } = await startTcpServer((socket) => socket.end('hi'));
  const gateway = await startGateway({ stream_routes: [{ id: 's', upstream, plugins: { prometheus: {} } }] });
  const { port } = await gateway.engine.listen('tcp', { host: '127.0.0.1', port: 0 });
  await connect(port, '127.0.0.1').toArray();
  await expect
    .poll(() => seriesOf(gateway, 'apisix_stream_connection_total'))
    .toMatchObject([{ route: 's', value: 1 }]);
  expect(seriesOf(gateway, 'apisix_stream_status')).toMatchObject([{ code: '200', listen_addr: `127.0.0.1:${port}` }]);
  gateway.apply({ routes: [] });
  expect(seriesOf(gateway, 'apisix_stream_connection_total')).toEqual([]);
});

function threadLedger(shared, more) {
  const metrics = new MetricRegistry();
  const family = metrics.counter({ name: 'm', help: '', labels: ['a', 'b'] });
  const tracker = new SeriesTracker({ name: 'm', family, shared, gateway: { has: () => true }, ...more });
  const use = (...values) => {
    tracker.slotFor(values, { route: '', consumer: '' }).isUsed = true;
  };
  return { tracker, use, labels: () => metrics.snapshot()[0].series.map(({ labelValues }) => labelValues.join()) };
}
const sharedState = () => openSharedState(createSharedMemory({ counters: 2 ** 14 }), 0);

it('bounds the values of an open label, and the label sets of a metric', () => {
  const { use, labels } = threadLedger(sharedState(), { openLabels: 1 });
  for (let n = 0; n < 2 * MOST_OPEN_VALUES; n++) use('r', `v${n}`);
  expect(labels()).toHaveLength(MOST_OPEN_VALUES + 1);
  expect(labels().at(-1)).toBe('r,other');
  for (let n = 0; n < MOST_LABEL_SETS; n++) use(`r${n}`, 'v0');
  expect(labels()).toHaveLength(MOST_LABEL_SETS + 1);
  expect(labels().at(-1)).toBe('other,other');
});

it('keeps an idle series while another thread uses it', () => {
  const shared = sharedState();
  const [idle, busy] = [0, 1].map(() => threadLedger(shared, { expireMs: 600_000 }));
  idle.use('both', '');
  idle.use('alone', '');
  idle.tracker.sweep(0);
  shared.dictionary('prometheus').clear();
  busy.use('both', '');
  busy.tracker.sweep(600_000);
  idle.tracker.sweep(600_000);
  expect(idle.labels()).toEqual(['both,']);
});

it('drops an idle series at the first scrape after its time', () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const shared = { dictionary: () => ({ get() {}, set() {} }) };
  const { tracker, use, labels } = threadLedger(shared, { expireMs: 1000 });
  use('idle', '');
  vi.advanceTimersByTime(2000);
  use('busy', '');
  tracker.sweep(Date.now());
  expect(labels()).toEqual(['busy,']);
});
