import { expect, it } from 'vitest';
import { makeCertificate } from '../support/certificates.ts';
import { item, service, slice } from '../support/objects.ts';
import { startReconciler } from '../support/reconciler.ts';

const upstream = { nodes: { '10.0.0.1:80': 1 } };
const BAD = { 'limit-count': { count: 0 } };

it('turns numeric ids into strings', () => {
  const world = startReconciler([
    item('routes', { id: 1, uri: '/', service_id: 2, upstream_id: 3, plugin_config_id: 4 }),
    item('services', { id: 2, upstream_id: 3 }),
    item('upstreams', { id: 3, ...upstream }),
    item('plugin_configs', { id: 4, plugins: {} }),
    item('consumer_groups', { id: 5, plugins: {} }),
    item('consumers', { username: 'c', group_id: 5 }),
    item('plugin_metadata', { id: 'cors' }),
  ]);
  expect(world.only('routes')).toEqual({ id: '1', uri: '/', service_id: '2', upstream_id: '3', plugin_config_id: '4' });
  expect([world.only('services').upstream_id, world.only('consumers').group_id, world.only('plugin_metadata')]).toEqual(
    ['3', '5', {}],
  );
  expect([...world.reports.values()].flatMap(({ problems }) => problems)).toEqual([]);
});

it.each([
  ['services', { script: 'return {} -- x', upstream }, 'error script: is supported only on a route'],
  ['routes', { uri: '/', plugins: BAD }, 'error plugins.limit-count.count: must be >= 1'],
  ['routes', { uri: '/', upstream, vars: [['arg_a', '<>', 1]] }, 'error vars[0]: '],
  ['routes', { uri: '/', upstream, remote_addrs: ['office'] }, 'error remote_addrs[0]: '],
  ['routes', { uri: 'menu', upstream }, 'warning uri: never matches'],
  ['routes', { uri: '/', upstream_id: 'ghost' }, 'unresolved upstream_id: upstreams ghost is not found'],
  [
    'routes',
    { uri: '/', plugins: { 'traffic-split': { rules: [{ weighted_upstreams: [{ upstream_id: 9 }] }] } } },
    'unresolved plugins.traffic-split.rules[0].weighted_upstreams[0].upstream_id: ',
  ],
  ['upstreams', { nodes: { 'a.test:99999': 1 } }, 'error nodes.a.test:99999: '],
  ['upstreams', { nodes: { 'http://a.test': 1 } }, 'error nodes.http://a.test: '],
  ['upstreams', { ...upstream, type: 'chash' }, 'error key: '],
  ['upstreams', { ...upstream, type: 'none' }, 'error type: '],
  ['upstreams', { ...upstream, pass_host: 'rewrite' }, 'error upstream_host: '],
  ['upstreams', { ...upstream, tls: { client_cert_id: 1 } }, 'unresolved tls.client_cert_id: '],
  [
    'upstreams',
    { discovery_type: 'kubernetes', service_name: 'web' },
    'error service_name: must be namespace/name:port',
  ],
  ['stream_routes', { upstream, protocol: { name: 'mysql' } }, 'protocol.name: must be one of redis, dubbo'],
  ['stream_routes', { upstream, server_addr: 'here' }, 'error server_addr: '],
  [
    'credentials',
    { id: 'c/credentials/x', plugins: { cors: {} } },
    'error plugins.cors: is not an authentication plugin',
  ],
  ['plugin_metadata', { id: 'cros' }, 'error id: unknown plugin "cros"; did you mean "cors"?'],
  ['protos', {}, 'error content: is required'],
])('reports on %s %j', (kind, spec, problem) => {
  const written = item(kind, { id: 'x', ...spec });
  expect(startReconciler([written]).problems(written)[0]).toContain(problem);
});

it('checks that each key belongs to its certificate, and quotes neither', async () => {
  const [a, b] = [await makeCertificate('a'), await makeCertificate('b')];
  const ssl = item('ssls', {
    id: 's',
    sni: 'a.test',
    cert: a.cert,
    key: a.key,
    certs: [b.cert],
    keys: [a.key],
    client: { ca: a.key },
  });
  const world = startReconciler([ssl]);
  expect(world.problems(ssl)).toEqual([
    'error keys[0]: does not belong to the certificate',
    'error client.ca: is not a certificate in PEM',
    'warning cert: the certificate does not fit a.test: it is for a',
  ]);
  expect(world.only('ssls')).toEqual({ sni: 'a.test', client: { ca: '' } });
});

it.each([
  [{ plugins: BAD }, true],
  [{ plugns: {}, upstream }, true],
  [{ upstream: { nodes: 7 } }, true],
  [{ plugin_config_id: 'absent' }, true],
  [{ service_id: 'absent' }, true],
  [{ upstream, hots: 'a.test' }, false],
  [{ upstream, methods: ['FETCH'] }, false],
])('a route with %j is closed, not dropped: %s', (rest, isClosed) => {
  const routes = startReconciler([item('routes', { id: 'r', uri: '/', priority: 4, ...rest })]).values('routes');
  expect(routes).toMatchObject(isClosed ? [{ uri: '/', priority: 4, closed: expect.any(String) }] : []);
});

it("closes a broken service's routes on that service's hosts only", () => {
  const holder = (plugins) => item('services', { id: 's', hosts: ['a.test'], upstream, plugins });
  const world = startReconciler([holder(BAD), item('routes', { id: 'r', uri: '/*', service_id: 's' })]);
  expect(world.only('routes')).toMatchObject({ hosts: ['a.test'], closed: 'service_id: services s is rejected' });
  world.apply(holder({}));
  expect(world.only('routes')).toEqual({ id: 'r', uri: '/*', service_id: 's' });
});

it('closes a consumer whose group is broken', () => {
  const world = startReconciler([
    item('consumer_groups', { id: 'g', plugins: BAD }),
    item('consumers', { username: 'c', group_id: 'g' }),
  ]);
  expect([world.only('consumers').closed, world.only('consumer_groups').closed]).toEqual([
    expect.stringContaining('group_id'),
    expect.stringContaining('count'),
  ]);
});

it.each([
  [{ service_name: 'web' }, { host: '10.1.0.1', port: 8080 }],
  [{ deploy_name: 'web' }, { host: '10.1.0.1', port: 8080 }],
  [
    { service_name: 'web', backend_type: 'svc' },
    { host: '10.96.0.9', port: 80 },
  ],
])('finds the nodes of k8s_deployment_info %j', (info, node) => {
  const written = item('upstreams', { id: 'u', k8s_deployment_info: { namespace: 'default', port: 80, ...info } });
  const world = startReconciler([written, service('web', { clusterIP: '10.96.0.9' }), slice('web', ['10.1.0.1'])]);
  expect(world.only('upstreams').nodes).toMatchObject([node]);
});
