import fc from 'fast-check';
import { expect, it } from 'vitest';
import { applyPathRules, parseTarget } from '../../src/engine/proxy/request-target.ts';
import { builtInPlugins } from '../../src/plugins/index.ts';
import { DEAD_PORT, startBackend, upstreamOf } from '../support/backend.ts';
import { entity, startEngine } from '../support/engine.ts';

const STATUS = 'x-apisix-upstream-status';
const route = (id, value) => entity('routes', id, { uri: `/${id}`, ...value });
const start = (routes, settings = {}) => startEngine(routes, { plugins: builtInPlugins, ...settings });

it("gives each try's status for a backend's errors only, unless told otherwise", async () => {
  const { upstream, port } = await startBackend(({ url }) => ({ status: url === '/bad' ? 500 : 200 }));
  const routes = [
    route('good', { upstream }),
    route('bad', { upstream: upstreamOf(DEAD_PORT, port) }),
    route('dead', { upstream: upstreamOf(DEAD_PORT) }),
    route('own', { upstream, plugins: { 'fault-injection': { abort: { http_status: 500 } } } }),
  ];
  const shown = async (settings) => {
    const { send } = await start(routes, settings);
    return Promise.all(routes.map(async ({ id }) => (await send(`/${id}`)).headers[STATUS]));
  };
  expect(await shown({})).toEqual([undefined, '502, 500', '502', undefined]);
  expect(await shown({ proxy: { upstreamStatusHeader: 'all' } })).toEqual(['200', '502, 500', '502', undefined]);
  expect(await shown({ proxy: { upstreamStatusHeader: 'off' } })).toEqual([undefined, undefined, undefined, undefined]);
});

it('hands over to a node of weight 0 only when the others are unhealthy', async () => {
  const { port } = await startBackend();
  const checks = { passive: { unhealthy: { tcp_failures: 1 } }, active: { healthy: { interval: 999 } } };
  const pair = (weight) => ({
    nodes: { [`127.0.0.1:${DEAD_PORT}`]: weight, [`127.0.0.1:${port}`]: 0 },
    retries: 0,
    checks,
  });
  const routes = [route('standby', { upstream: pair(1) }), route('drained', { upstream: pair(0) })];
  const { send } = await start(routes);
  await expect.poll(async () => (await send('/standby')).status).toBe(200);
  expect((await send('/drained')).status).toBe(503);

  const unchecked = await start(routes, { checksHealth: false });
  for (let sent = 0; sent < 3; sent++) expect((await unchecked.send('/standby')).status).toBe(502);
  expect(unchecked.engine.health()).toEqual([]);
});

it('routes by the path that a servlet sees, and forwards the one that came', async () => {
  const { upstream, seen } = await startBackend();
  const routes = [route('a', { uri: '/a/b', upstream })];
  const { send } = await start(routes, { proxy: { dropsPathParameters: true, dropsTrailingSlash: true } });
  expect([(await send('/a;x=1/b;y/?q;')).status, seen[0].url]).toEqual([200, '/a;x=1/b;y/?q;']);
  for (const path of ['/x/..;/a/b', '/x/%2E%2e;/a/b', '/x/%252e;/a', '/;/a/b'])
    expect((await send(path)).status).toBe(400);
});

it('leaves no parameter, dot segment or empty segment in such a path', () => {
  const piece = fc.constantFrom('/', '/', ';', '.', '..', 'a', '%2e', '%3B', '%2F');
  const rules = { dropsPathParameters: true, dropsTrailingSlash: false };
  fc.assert(
    fc.property(fc.array(piece, { maxLength: 10 }), (pieces) => {
      const path = applyPathRules(parseTarget(`/${pieces.join('')}`), rules)?.path ?? '/';
      expect(path).not.toMatch(/;|\/\/|\/\.\.?(\/|$)/);
    }),
    { seed: 1, numRuns: 1000 },
  );
});

it('lists the plugins that ran, and none after a refusal', async () => {
  const { upstream } = await startBackend();
  const plugins = { 'uri-blocker': { block_rules: ['no'] }, 'proxy-rewrite': { uri: '/b' } };
  const { send } = await start([route('a', { upstream, plugins })], { proxy: { listsPlugins: true } });
  expect((await send('/a')).headers['apisix-plugins']).toBe('uri-blocker#rewrite, proxy-rewrite#rewrite');
  expect((await send('/a?no')).headers['apisix-plugins']).toBe('uri-blocker#rewrite');
});

it("bounds bodies by the operator's limits, unless the route has its own", async () => {
  const { upstream } = await startBackend();
  const routes = [
    route('a', { upstream }),
    route('own', { upstream, plugins: { 'client-control': { max_body_size: 0 } } }),
    route('graphql', { upstream, vars: [['graphql_name', '==', 'q']] }),
  ];
  const { send } = await start(routes, { limits: { bodyBytes: 20 }, process: { graphqlBytes: 12 } });
  const post = async (path, body, headers = {}) => (await send({ method: 'POST', path, body, headers })).status;
  const long = 'x'.repeat(21);
  expect([await post('/a', long.slice(1)), await post('/a', long), await post('/own', long)]).toEqual([200, 413, 200]);
  expect(await post('/a', long, { 'transfer-encoding': 'chunked' })).toBe(413);
  expect([await post('/graphql', 'query q{a}'), await post('/graphql', 'query q{abcdef}')]).toEqual([200, 404]);
});

it("reads the client's address from the named header of the named peers", async () => {
  const { upstream, seen } = await startBackend();
  const realIp = { header: 'CF-IP', from: ['127.0.0.2', '10.0.0.0/8'], isRecursive: false };
  const { send } = await start([route('a', { upstream })], { realIp });
  const headers = { 'cf-ip': '203.0.113.9, 10.0.0.1', 'x-forwarded-for': '203.0.113.1' };
  for (const from of ['127.0.0.2', '127.0.0.3']) await send({ path: '/a', headers, from });
  expect(seen.map((one) => one.headers['x-real-ip'])).toEqual(['10.0.0.1', '127.0.0.3']);
});

it('gives a host that starts with a dot to the wildcard', async () => {
  const { upstream } = await startBackend();
  const { send } = await start([route('a', { upstream, host: '*.a.test' })]);
  const statuses = ['.a.test', 'a.test', '..a.test'].map(async (host) => (await send({ path: '/a', host })).status);
  expect(await Promise.all(statuses)).toEqual([200, 404, 400]);
});
