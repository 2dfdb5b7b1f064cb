// These only validate. Nothing is sent to any address.
import { describe, expect, it } from 'vitest';
import { aimsAtLocal } from '../../src/base/local-targets.ts';
import {
  apisixRoute,
  createdIn,
  custom,
  ingress,
  ingressBackend,
  ingressRule,
  metadata,
  service,
} from '../support/objects.ts';
import { startReconciler } from '../support/reconciler.ts';

const strict = (...objects) => startReconciler(objects, { tenancy: 'strict' });
const on = (id, hosts, rest = {}, meta = {}) => apisixRoute(id, { backends: [], ...rest }, { hosts }, meta);
const using = (name, config) => on('a/r', ['a.test'], { plugins: [{ name, config }] });
const split = (target) => using('traffic-split', { rules: [{ weighted_upstreams: [target] }] });

describe('local addresses', () => {
  it.each(
    `localhost LOCALHOST. a.localhost:80 ip6-localhost localhost.localdomain 127.0.0.1 127.1 2130706433 0x7f.1 0177.0.0.1 0 0.0.0.0:80
    ::1 [::1]:80 :: ::ffff:127.0.0.1 [::ffff:7f00:1] 64:ff9b::7f00:1 169.254.0.9 fe80::1 fe80::1%eth0 １２７.０.０.１ %6cocalhost :80
    redis://127.0.0.1 http://a.test@127.0.0.1/ http://a.test\\@127.0.0.1 http://$host/ http://\${arg_to} unix:/run/a.sock`.split(
      /\s+/,
    ),
  )('include %s', (target) => expect(aimsAtLocal(target)).toBe(true));

  it.each([
    'a.test',
    'redis_1.svc:6379',
    '10.0.0.1',
    'fd00::1',
    '[fd00::1]:80',
    'https://localhost.a.test/127.0.0.1?to=$uri',
    '::ffff:10.0.0.1',
  ])('leave out %s', (target) => expect(aimsAtLocal(target)).toBe(false));
});

it.each([
  ['plugin_config_name', on('a/r', ['a.test'], { plugin_config_name: 'p', plugin_config_namespace: 'b' })],
  [
    'svc-namespace',
    ingress('a/i', { rules: [ingressRule('a.test')] }, { annotations: { 'k8s.apisix.apache.org/svc-namespace': 'b' } }),
  ],
  [
    'auth-uri',
    ingress(
      'a/i',
      { rules: [ingressRule('a.test')] },
      { annotations: { 'k8s.apisix.apache.org/auth-uri': 'http://[::1]/' } },
    ),
  ],
  ['secret.namespace', custom('ApisixTls', 'a/t', { hosts: ['a.test'], secret: metadata('b/s') })],
  [
    'caSecret.namespace',
    custom('ApisixTls', 'a/t', { hosts: ['a.test'], secret: metadata('a/s'), client: { caSecret: metadata('b/s') } }),
  ],
  [
    'tlsSecret.namespace',
    custom('ApisixUpstream', 'a/u', { portLevelSettings: [{ port: 80, tlsSecret: metadata('b/s') }] }),
  ],
  ['caSecret.namespace', custom('ApisixUpstream', 'a/u', { tlsVerify: { caSecret: metadata('b/s') } })],
  ['serviceName', custom('ApisixUpstream', 'a/u', { discovery: { type: 'kubernetes', serviceName: 'b/web:http' } })],
  ['serviceName', custom('ApisixUpstream', 'a/u', { discovery: { type: 'dns', serviceName: 'localhost:80' } })],
  ['externalNodes[0].name', custom('ApisixUpstream', 'a/u', { externalNodes: [{ name: '127.1' }] })],
  ['externalNodes[0].name', custom('ApisixUpstream', 'a/u', { externalNodes: [{ type: 'Service', name: 'home' }] })],
  ['backends[0]', on('a/r', ['a.test'], { backends: [{ serviceName: 'home', servicePort: 80 }] })],
  ['metadata.namespace', custom('ApisixGlobalRule', 'a/g', { plugins: [{ name: 'key-auth' }] })],
  ['match.hosts', on('a/r', [])],
  ['match.hosts', on('a/r', ['*a.test'])],
  ['defaultBackend', ingress('a/i', { defaultBackend: ingressBackend('web') })],
  ['redis_cluster_nodes[1]', using('limit-count', { count: 1, redis_cluster_nodes: ['a.test:1', '0:1'] })],
  [
    'actions[0][1].redis_host',
    using('workflow', { rules: [{ actions: [['limit-count', { count: 1, redis_host: '::1' }]] }] }),
  ],
  ['upstream.nodes', split({ upstream: { nodes: { '127.0.0.1:80': 1 } } })],
  ['upstream.nodes[0].host', split({ upstream: { nodes: [{ host: 'localhost', weight: 1 }] } })],
  ['upstream.service_name', split({ upstream: { discovery_type: 'kubernetes', service_name: 'b/web:http' } })],
  ['client_cert_id', split({ upstream: { nodes: { 'a.test': 1 }, tls: { client_cert_id: 1 } } })],
  ['upstream_id', split({ upstream_id: 'Service/b/web:80' })],
  ['proto_id', using('grpc-transcode', { proto_id: 'b/api/a.proto' })],
])('refuses at %s what open tenancy accepts', (field, resource) => {
  const home = service('a/home', { type: 'ExternalName', externalName: 'localhost' });
  const world = strict(home, resource);
  const [first] = world.report(resource).problems;
  expect([first.severity, first.field.slice(-field.length)]).toEqual(['error', field]);
  expect([...world.values('global_rules'), ...world.values('upstreams')]).toEqual([]);
  expect(startReconciler([home, resource]).report(resource).accepted).toBe(true);
});

it("lets Portico's own namespace serve every host and set global rules", () => {
  const world = strict(
    on('portico/r', []),
    custom('ApisixGlobalRule', 'portico/g', { plugins: [] }),
    on('a/r', ['a.test']),
  );
  expect([...world.reports.values()].map(({ accepted }) => accepted)).toEqual([true, true, true]);
});

it("keeps a tenant's default backend and consumers to itself", () => {
  const consumer = (id) => custom('ApisixConsumer', id, { authParameter: { keyAuth: { value: { key: 'same' } } } });
  const world = strict(
    consumer('a/c'),
    consumer('b/c'),
    on('a/r', ['a.test']),
    ingress('b/i', { defaultBackend: ingressBackend('web'), rules: [{ host: 'b.test' }] }),
  );
  expect(world.values('routes')).toMatchObject([{ tenant: 'a' }, { tenant: 'b', hosts: ['b.test'] }]);
  expect([world.values('consumers').map(({ tenant }) => tenant), world.problems(consumer('b/c'))]).toEqual([
    ['a', 'b'],
    [],
  ]);
});

describe('hosts', () => {
  it.each([
    ['a.shop.test', 'A.shop.test.', false],
    ['*.shop.test', 'deep.a.shop.test', false],
    ['a.shop.test', '*.test', false],
    ['*.a.shop.test', '*.shop.test', false],
    ['*.shop.test', 'shop.test', true],
    ['a.shop.test', 'b.shop.test', true],
  ])('after %s, another namespace may claim %s: %s', (first, second, accepted) => {
    const [route, tls] = [
      on('a/r', [second], {}, createdIn(2021)),
      custom('ApisixTls', 'a/t', { hosts: [second], secret: metadata('a/s') }, createdIn(2021)),
    ];
    const world = strict(route, tls, on('z/r', [first], {}, createdIn(2020)));
    expect([world.report(route).accepted, world.report(tls).accepted, world.values('routes').length]).toEqual([
      accepted,
      accepted,
      accepted ? 2 : 1,
    ]);
  });

  it('cannot be taken by editing an older object, and pass on when given up', () => {
    const [holder, thief] = [
      on('a/r', ['a.test'], {}, createdIn(2024)),
      on('b/r', ['b.test', 'a.test'], {}, createdIn(2020)),
    ];
    const world = strict(holder, on('b/r', ['b.test'], {}, createdIn(2020)));
    expect(world.apply(thief).changed).toEqual([]);
    expect(world.problems(thief)).toEqual([
      'error spec.http[0].match.hosts: a.test overlaps a host that belongs to namespace a',
    ]);
    world.remove(holder);
    expect(world.only('routes').hosts).toEqual(['b.test', 'a.test']);
  });

  it("are not closed by another namespace's rejected object", () => {
    const world = strict(on('a/r', ['a.test']), on('b/r', ['a.test', 'b.test'], { colour: 'red' }));
    expect(world.value('routes', 'ApisixRoute/b/r/main')).toMatchObject({
      hosts: ['b.test'],
      closed: expect.any(String),
    });
  });
});
