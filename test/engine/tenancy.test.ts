import { describe, expect, it } from 'vitest';
import { definePlugin, reply } from '../../src/sdk/index.ts';
import { startBackend } from '../support/backend.ts';
import { startGateway } from '../support/gateway.ts';
import { apisixRoute, custom, ingress, ingressRule, metadata, service, slice } from '../support/objects.ts';

const listed = (plugins) => Object.entries(plugins).map(([name, config]) => ({ name, enable: true, config }));
/** `NAMESPACE/NAME` serves `NAME.NAMESPACE.test`. */
const site = (id, plugins = {}, match = {}) =>
  apisixRoute(id, { plugins: listed(plugins) }, { hosts: [hostOf(id)], paths: ['/*'], ...match });
const hostOf = (id) => `${id.split('/').reverse().join('.')}.test`;
const plugin = (name, create, rest = {}) =>
  definePlugin({ name, version: 1, priority: 1, schema: { type: 'object' }, create, ...rest });

async function start(objects, { plugins = [], tenancy = 'strict' } = {}) {
  const backend = await startBackend();
  const services = ['a', 'b', 'portico'].flatMap((namespace) => [
    service(`${namespace}/web`),
    slice(`${namespace}/web`, ['127.0.0.1'], { ports: [{ name: 'http', port: backend.port }] }),
  ]);
  const items = {
    upstreams: [{ id: 'pool', ...backend.upstream }],
    protos: [{ id: 'api', content: 'syntax = "proto3";' }],
  };
  const documents = [services, items, typeof objects === 'function' ? objects(backend) : objects];
  const controller = { tenancy, nginxClasses: ['nginx'] };
  const gateway = await startGateway(documents, { plugins, controller });
  const ask = (id, path = '/', rest = {}) => gateway.send({ path, headers: { host: hostOf(id) }, ...rest });
  const status = async (id, path?) => (await ask(id, path)).status;
  return { ...gateway, backend, ask, status };
}

describe('subrequests', () => {
  const forging = { 'real-ip': { source: 'arg_ip' } };
  const guarded = { 'ip-restriction': { whitelist: ['10.1.2.3'] } };
  const targets = [
    site('a/own', guarded),
    site('b/admin', guarded),
    site('b/matched', {}, { remoteAddrs: ['10.1.2.3'] }),
    site('portico/admin', guarded),
  ];
  const ids = ['a/own', 'b/admin', 'b/matched', 'portico/admin'];

  it.each([
    ['a/from', 'strict', [200, 404, 404, 404]],
    ['portico/from', 'strict', [200, 200, 200, 200]],
    ['a/from', 'open', [200, 200, 200, 200]],
  ])('of a batch on %s under %s tenancy give %j', async (from, tenancy, expected) => {
    const batching = site(from, { ...forging, 'public-api': { uri: '/apisix/batch-requests' } });
    const { ask, problems } = await start([...targets, batching], { tenancy });
    const body = JSON.stringify({ pipeline: ids.map((id) => ({ path: '/', headers: { Host: hostOf(id) } })) });
    const { json } = await ask(from, '/?ip=10.1.2.3', { method: 'POST', body });
    expect([json.map(({ status }) => status), problems()]).toEqual([expected, []]);
  });

  it.each(['ngx.exit(ngx.location.capture("/").status)', 'return ngx.exec("/")'])(
    "of a tenant's %s stay in its namespace",
    async (call) => {
      const lua = `return function() ngx.req.set_header("Host", ngx.var.arg_to) ${call} end`;
      const calling = site('a/from', { ...forging, 'serverless-pre-function': { phase: 'access', functions: [lua] } });
      const { status, backend } = await start([...targets, calling]);
      const statuses = await Promise.all(ids.map((id) => status('a/from', `/?ip=10.1.2.3&to=${hostOf(id)}`)));
      expect([statuses, backend.seen.length]).toEqual([[200, 404, 404, 404], 1]);
    },
  );
});

describe('public endpoints', () => {
  const METRICS = '/apisix/prometheus/metrics';
  const own = plugin('own', () => ({}), {
    api: () => ['/open/*', '/closed'].map((uri) => ({ methods: ['GET'], uri, handler: () => reply(200) })),
    tenantEndpoints: () => ['/open/*'],
  });

  it.each([METRICS, '/apisix/status', '/closed'])('%s is for the operator', async (uri) => {
    const exposing = ['a/named', 'portico/named'].map((id) => site(id, { 'public-api': { uri } }));
    const { status, problems } = await start([...exposing, site('a/any', { 'public-api': {} })], { plugins: [own] });
    const asked = [status('portico/named'), status('a/named'), status('a/any', uri), status('a/any', '/open/x')];
    expect(await Promise.all(asked)).toEqual([200, 503, 404, 200]);
    expect(
      problems()
        .map(({ severity, field }) => `${severity} ${field}`)
        .sort(),
    ).toEqual(['error spec.http[0].plugins[0].config.uri', 'warning spec.http[0].plugins[0].config']);
  });

  it("are not served on a tenant's route by a global rule either", async () => {
    const global = custom('ApisixGlobalRule', 'portico/g', { plugins: listed({ 'public-api': { uri: METRICS } }) });
    const { status } = await start([global, site('a/r')]);
    expect([await status('a/r'), await status('portico/unrouted')]).toEqual([404, 200]);
  });
});

describe('a plugin that declares nothing', () => {
  const steer = (upstream) => ({
    access(ctx) {
      ctx.proxy.upstream = upstream;
    },
  });
  const plugins = [
    plugin('steer', ({ to }, scope) => steer(scope.upstream(to))),
    plugin('steer-to-pool', (_, scope) => steer(scope.upstream('pool'))),
    plugin('sidecar', ({ port }, scope) => steer(scope.upstream({ nodes: [{ host: '127.0.0.1', port, weight: 1 }] }))),
    plugin('describe', ({ id }, scope) => ({ access: () => reply(scope.proto(id) ? 200 : 404) })),
    plugin('wrap', ({ name, config }, scope) => scope.nested(name, config, 'inner')),
  ];
  const protos = (namespace) => ({
    apiVersion: 'v1',
    kind: 'ConfigMap',
    metadata: metadata(`${namespace}/api`, { labels: { 'portico.dev/proto': 'true' } }),
    data: { 'a.proto': 'syntax = "proto3";' },
  });
  const split = (upstream_id) => ({ rules: [{ weighted_upstreams: [{ upstream_id }] }] });

  it.each([
    ['its own Service', () => ({ steer: { to: 'Service/a/web:80' } }), 200],
    ["another's Service", () => ({ steer: { to: 'Service/b/web:80' } }), 503],
    ['an item that the tenant names', () => ({ steer: { to: 'pool' } }), 503],
    ['an item that its code names', () => ({ 'steer-to-pool': {} }), 200],
    ['a local address that the tenant names', ({ upstream }) => ({ steer: { to: upstream } }), 503],
    ['a local address that its code names', ({ port }) => ({ sidecar: { port } }), 200],
    ['its own proto', () => ({ describe: { id: 'a/api/a.proto' } }), 200],
    ["another's proto", () => ({ describe: { id: 'b/api/a.proto' } }), 404],
    ["the operator's proto", () => ({ describe: { id: 'api' } }), 404],
    ['an item through a nested plugin', () => ({ wrap: { name: 'traffic-split', config: split('pool') } }), 503],
    [
      'a local address through a nested plugin',
      ({ port }) => ({ wrap: { name: 'forward-auth', config: { uri: `http://127.0.0.1:${port}/` } } }),
      503,
    ],
  ])('asking for %s', async (_, used, expected) => {
    const objects = (backend) => [protos('a'), protos('b'), site('b/r'), site('a/r', used(backend))];
    const [strict, open] = [await start(objects, { plugins }), await start(objects, { plugins, tenancy: 'open' })];
    expect([await strict.status('a/r'), await open.status('a/r')]).toEqual([expected, 200]);
  });

  it("cannot spend another namespace's quota through a nested limit", async () => {
    const limit = { count: 1, time_window: 3600, group: 'g', rejected_code: 429 };
    const wrapped = { wrap: { name: 'limit-count', config: limit } };
    const sites = [site('a/x', wrapped), site('a/y', { 'limit-count': limit }), site('b/x', wrapped)];
    const { status } = await start(sites, { plugins });
    expect([await status('a/x'), await status('a/y'), await status('b/x')]).toEqual([200, 429, 200]);
  });
});

it.each([
  ['quota', { sharedKeyFields: ['group'] }, 'a/g'],
  ['team-limit', {}, 'a/g'],
  ['team-limit', { sharedKeyFields: [] }, 'g'],
  ['delimiter', {}, 'g'],
])('%s, declaring %j, gets the group %s', async (name, declared, expected) => {
  const plugins = [plugin(name, ({ group }) => ({ access: () => reply(200, { group }) }), declared)];
  const { ask } = await start([site('a/r', { [name]: { group: 'g' } })], { plugins });
  expect((await ask('a/r')).json.group).toBe(expected);
});

it("reports a user's plugin's declared references, in nested plugins too", async () => {
  const plugins = [plugin('pick', () => ({}), { references: { upstreamIds: ['to.*'], plugins: ['also'] } })];
  const objects = [site('a/r', { pick: { to: ['pool'], also: { pick: { to: ['gone'] } } } })];
  const found = async (tenancy) =>
    (await start(objects, { plugins, tenancy }))
      .problems()
      .map((one) => `${one.severity} ${one.field.split('config.')[1]}`);
  expect(await found('open')).toEqual(['unresolved also.pick.to[0]']);
  expect(await found('strict')).toEqual(['error to[0]', 'error also.pick.to[0]']);
});

it("serves a tenant's canary, its cookie, and a split to its own Service", async () => {
  const nginx = (id, annotations) =>
    ingress(
      id,
      { ingressClassName: 'nginx', rules: [ingressRule('i.a.test')] },
      {
        annotations: Object.fromEntries(
          annotations.map(([name, value]) => [`nginx.ingress.kubernetes.io/${name}`, value]),
        ),
      },
    );
  const upstream = { discovery_type: 'kubernetes', service_name: 'a/web:http' };
  const { ask, status } = await start([
    nginx('a/main', [['affinity', 'cookie']]),
    nginx('a/canary', [
      ['canary', 'true'],
      ['canary-weight', '100'],
    ]),
    site('a/split', { 'traffic-split': { rules: [{ weighted_upstreams: [{ upstream }] }] } }),
  ]);
  expect(await ask('a/i')).toMatchObject({ status: 200, headers: { 'set-cookie': [expect.any(String)] } });
  expect(await status('a/split')).toBe(200);
});
