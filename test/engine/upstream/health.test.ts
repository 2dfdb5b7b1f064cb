import { createServer } from 'node:https';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { countsOf, isHealthy, nextState } from '../../../src/engine/upstream/health/node-state.ts';
import { probe } from '../../../src/engine/upstream/health/probe.ts';
import { DEAD_PORT, listen, startBackend, startServer, startTcpServer, upstreamOf } from '../../support/backend.ts';
import { makeCertificate } from '../../support/certificates.ts';
import { entity, startEngine } from '../../support/engine.ts';
import { routed, smallMemory, startRegistry } from './support.ts';

const brisk = (more = {}) => ({
  timeout: 10,
  http_path: '/health',
  healthy: { interval: 0.05, successes: 1 },
  unhealthy: { interval: 0.05, http_failures: 1, tcp_failures: 1, timeouts: 1 },
  ...more,
});
const statuses = (holder) => holder.health()[0].nodes.map(({ status }) => status);
const gauge = (engine) => engine.metrics.snapshot().find(({ name }) => name === 'apisix_upstream_status').series;

test('a node changes sides exactly when a run of results reaches its threshold', () => {
  const results = fc.array(fc.constantFrom('success', 'http_failure', 'tcp_failure', 'timeout_failure'), {
    maxLength: 40,
  });
  fc.assert(
    fc.property(results, fc.tuple(fc.nat(3), fc.nat(3), fc.nat(3), fc.nat(3)), (all, [a, b, c, d]) => {
      const limits = { success: a, http_failure: b, tcp_failure: c, timeout_failure: d };
      const rules = { healthy: { successes: a }, unhealthy: { http_failures: b, tcp_failures: c, timeouts: d } };
      let [state, healthy, run] = [0, true, []];
      for (const result of all) {
        state = nextState(state, result, rules);
        if (limits[result] > 0) run = (result === 'success') === healthy ? [] : [...run, result];
        if (limits[result] > 0 && run.filter((one) => one === result).length >= limits[result])
          [healthy, run] = [!healthy, []];
        expect(isHealthy(state)).toBe(healthy);
        expect(Math.max(...Object.values(countsOf(state)))).toBeLessThanOrEqual(3);
      }
    }),
  );
});

test.each([
  ['HTTP/1.1 103 Early Hints\r\nLink: </a>\r\n\r\nHTTP/1.1 302 Found\r\n\r\n', 'success'],
  ['HTTP/1.0 200 OK\n\n', 'success'],
  ['HTTP/1.1 503 Busy\r\nContent-Length: 100\r\n\r\n', 'http_failure'],
  ['SSH-2.0\r\n\r\n', 'http_failure'],
  ['', 'tcp_failure'],
])('a probe that gets %j is a %s', async (reply, expected) => {
  const { port } = await startTcpServer((socket) => socket.once('data', () => socket.end(reply)));
  const { registry, transport } = startRegistry();
  registry.set('u', upstreamOf(port));
  const active = { type: 'http', timeout: 60, http_method: 'GET', http_path: '/', http_req_body: '' };
  const rules = { healthy: { http_statuses: [200, 302] }, unhealthy: { http_statuses: [503] } };
  const order = { transport, active: { ...active, ...rules }, upstream: {}, node: registry.get('u').pick({}) };
  expect(await new Promise((resolve) => probe(order, resolve))).toBe(expected);
});

test('an active check takes a node out and brings it back, and all serve when none is healthy', async () => {
  const [a, b] = [await startBackend({ body: 'a' }), await startBackend({ status: 500, body: 'b' })];
  const { engine, send } = await startEngine(routed({ ...upstreamOf(a.port, b.port), checks: { active: brisk() } }));
  const served = async () => [(await send()).body, (await send()).body].sort().join('');
  await expect.poll(() => statuses(engine)).toEqual(['healthy', 'unhealthy']);
  expect(await served()).toBe('aa');
  expect(gauge(engine).map(({ labelValues, value }) => [...labelValues, value])).toEqual([
    ['/apisix/upstreams/u', '127.0.0.1', String(a.port), 1],
    ['/apisix/upstreams/u', '127.0.0.1', String(b.port), 0],
  ]);
  a.answer = { status: 503, body: 'a' };
  await expect.poll(() => statuses(engine)).toEqual(['unhealthy', 'unhealthy']);
  expect(await served()).toBe('ab');
  b.answer = { body: 'b' };
  await expect.poll(served).toBe('bb');
});

test('a probe has the configured port, method, path, host, headers and body', async () => {
  const probed = await startBackend();
  const active = brisk({
    port: probed.port,
    host: 'probe.test',
    http_method: 'POST',
    http_path: '/up?deep=a b',
    http_req_body: 'é',
    req_headers: ['X-Probe: yes\r\nX-Other: no', 'nonsense'],
  });
  const { log } = await startEngine(routed({ ...upstreamOf(DEAD_PORT), checks: { active } }));
  await expect.poll(probed.last).toMatchObject({ method: 'POST', url: '/up?deep=a%20b', body: 'é' });
  expect(probed.last().headers).toMatchObject({ host: 'probe.test', 'x-probe': 'yes%0D%0AX-Other: no' });
  expect(log.lines).toContainEqual(expect.objectContaining({ field: 'checks.active.req_headers[1]' }));
});

test('refusals, silence and untrusted certificates each count as their kind', async () => {
  const silent = await startTcpServer(() => {});
  const { cert, key } = await makeCertificate('backend', { hosts: ['127.0.0.1'] });
  const secure = await listen(createServer({ cert, key }, (_request, response) => response.end()));
  const { registry } = startRegistry();
  const cases = {
    refused: [DEAD_PORT, { type: 'tcp' }],
    silent: [silent.port, { timeout: 0.1 }],
    untrusted: [secure.port, { type: 'https' }],
  };
  const set = (id, port, active, tls?) =>
    registry.set(id, { ...upstreamOf(port), tls, checks: { active: brisk(active) } });
  for (const [id, [port, active]] of Object.entries(cases)) set(id, port, active);
  const counters = () => registry.health().map(({ nodes }) => nodes[0].counter);
  await expect.poll(counters).toMatchObject([{ tcp_failure: 1 }, { timeout_failure: 1 }, { tcp_failure: 1 }]);
  set('silent', silent.port, { type: 'tcp' });
  set('untrusted', secure.port, { type: 'https', https_verify_certificate: false });
  await expect
    .poll(() => registry.health().map(({ nodes }) => nodes[0].status))
    .toEqual(['unhealthy', 'healthy', 'healthy']);
});

test('a passive verdict outlives changes, and goes with its node', async () => {
  const [a, b] = [await startBackend(), await startBackend({ status: 503 })];
  // Probes that say nothing, so that only requests count.
  const active = {
    healthy: { interval: 600, http_statuses: [299] },
    unhealthy: { interval: 600, http_statuses: [599] },
    timeout: 30,
  };
  const checks = { active, passive: { unhealthy: { http_failures: 2 } } };
  const route = (ports, more = {}) => [
    entity('routes', 'r', { uri: '/*', upstream: { ...upstreamOf(...ports), checks, ...more } }),
  ];
  const { engine, send } = await startEngine(route([a.port, b.port]));
  const codes = [];
  for (let at = 0; at < 8; at++) codes.push((await send()).status);
  expect(codes).toEqual([200, 503, 200, 503, 200, 200, 200, 200]);
  engine.apply(route([b.port, a.port], { type: 'least_conn' }));
  const counter = { success: 0, http_failure: 2, tcp_failure: 0, timeout_failure: 0 };
  const sick = { ip: '127.0.0.1', hostname: '127.0.0.1', port: b.port, status: 'unhealthy', counter };
  expect(engine.health()).toMatchObject([
    { name: '/apisix/routes/r', type: 'http', nodes: [sick, { status: 'healthy' }] },
  ]);
  expect(engine.nodesOf('routes/r#upstream')[0]).toEqual({ ...sick, weight: 1, priority: 0, checked: true });
  expect(gauge(engine)).toHaveLength(2);
  engine.apply(route([a.port]));
  expect(gauge(engine)).toHaveLength(1);
  engine.apply(route([a.port, b.port]));
  expect(statuses(engine)).toEqual(['healthy', 'healthy']);
  engine.apply([{ kind: 'routes', id: 'r' }]);
  expect([engine.health(), gauge(engine)]).toEqual([[], []]);
});

test('threads share one verdict and one concurrency, and one takes over from another', async () => {
  let [open, most, probes, status] = [0, 0, 0, 500];
  const handle = (_request, response) => {
    most = Math.max(most, ++open);
    probes++;
    setTimeout(() => {
      open--;
      response.writeHead(status).end();
    }, 30);
  };
  const ports = (await Promise.all([0, 1, 2].map(() => startServer(handle)))).map(({ port }) => port);
  const memory = smallMemory();
  const threads = [0, 1, 2].map((thread) => startRegistry({ memory, thread }).registry);
  for (const one of threads) one.set('u', { ...upstreamOf(...ports), checks: { active: brisk({ concurrency: 1 }) } });
  await expect.poll(() => probes).toBeGreaterThan(8);
  expect(most).toBe(1);
  for (const one of threads.slice(0, 2)) one.close();
  expect(statuses(threads[2])).toEqual(['unhealthy', 'unhealthy', 'unhealthy']);
  status = 200;
  await expect.poll(() => statuses(threads[2])).toEqual(['healthy', 'healthy', 'healthy']);
});

test("one thread's passive verdict steers another's next pick", () => {
  const memory = smallMemory();
  const [one, other] = [0, 1].map((thread) => {
    const { registry } = startRegistry({ memory, thread });
    registry.set('u', { ...upstreamOf(1, 2), checks: { active: {}, passive: { unhealthy: { http_failures: 1 } } } });
    return registry.get('u');
  });
  other.pick({});
  one.report(one.pick({}), 500, 1);
  expect([other.pick({}).port, other.pick({}).port]).toEqual([2, 2]);
});
