import { describe, expect, it, vi } from 'vitest';
import { KINDS } from '../../../src/kinds/index.ts';
import { makeCertificate } from '../../support/certificates.ts';
import { backendRefs, gateway, gatewayClass, gatewayObject, httpRoute, listener } from '../../support/gateway-api.ts';
import { createdIn, metadata, secret, service, slice } from '../../support/objects.ts';
import { startReconciler } from '../../support/reconciler.ts';

const { cert, key } = await makeCertificate('shop.test', { hosts: ['shop.test'] });
const edge = gateway('edge', [listener('http')]);
const web = [service('web'), slice('web', [{ addresses: ['10.0.0.1'] }])];
const start = (objects, options = {}) => startReconciler([gatewayClass(), ...web, ...objects], options);
const refusals = (world, route) => world.report(route).facts.attachments.map(({ refusal }) => refusal?.reason);
const attached = (world) => world.report(edge).facts.listeners.map(({ attachedRoutes }) => attachedRoutes);
const conditions = (list) => Object.fromEntries(list.map(({ type, status, reason }) => [type, `${status} ${reason}`]));
const https = (name, rest = {}) =>
  listener(name, { protocol: 'HTTPS', port: 443, tls: { certificateRefs: [{ name: 'tls' }] }, ...rest });

describe('incremental work', () => {
  it('translates a route neither for its siblings, nor for a certificate or a count', ({ onTestFinished }) => {
    const routes = Array.from({ length: 20 }, (_, n) => httpRoute(`r${n}`, undefined, { hostnames: [`h${n}.test`] }));
    const world = start([gateway('edge', [listener('http'), https('https')]), ...routes]);
    const translate = vi.spyOn(KINDS.HTTPRoute.translator, 'translate');
    onTestFinished(() => translate.mockRestore());
    expect(world.apply(httpRoute('new')).changed).toEqual(['routes HTTPRoute/default/new/0.0']);
    world.apply(secret('tls', { 'tls.crt': cert, 'tls.key': key }));
    world.remove(routes[0], routes[1]);
    expect(translate.mock.calls.map(([job]) => job.origin.name)).toEqual(['new']);
    expect(attached(world)).toEqual([19, 19]);
  });

  it('counts a route once on a listener that it names twice', () => {
    const parentRefs = [
      { name: 'edge', port: 80 },
      { name: 'edge', sectionName: 'http' },
    ];
    expect(attached(start([edge, httpRoute('twice', undefined, { parentRefs })]))).toEqual([1]);
  });
});

describe('ownership', () => {
  it("leaves another controller's objects alone, until its name is listed", () => {
    const objects = [gatewayClass('portico', 'other.test/controller'), edge, httpRoute('site')];
    const world = startReconciler(objects);
    expect([world.reports.size, world.model.size]).toEqual([0, 0]);
    const gatewayApi = { enabled: true, controllerNames: ['a.test/a', 'other.test/controller'], sharedPorts: [] };
    expect(startReconciler(objects, { gatewayApi }).report(objects[2]).facts.attachments).toMatchObject([
      { controllerName: 'other.test/controller' },
    ]);
  });
});

describe('attachment', () => {
  const selecting = (selector) =>
    gateway('edge', [listener('http', { allowedRoutes: { namespaces: { from: 'Selector', selector } } })]);
  const namespace = (labels) => ({ apiVersion: 'v1', kind: 'Namespace', metadata: metadata('/red', { labels }) });
  const route = httpRoute('red/site');

  it('follows the labels of a Namespace', () => {
    const world = start([selecting({ matchLabels: { public: 'yes' } }), route]);
    expect(refusals(world, route)).toEqual(['NotAllowedByListeners']);
    world.apply(namespace({ public: 'yes' }));
    expect([refusals(world, route), attached(world)]).toEqual([[undefined], [1]]);
  });

  it('does not take a Namespace that it cannot read for one with no labels', () => {
    const selector = { matchExpressions: [{ key: 'banned', operator: 'DoesNotExist' }] };
    const world = start([selecting(selector), route], { fromFiles: false });
    expect(refusals(world, route)).toEqual(['NotAllowedByListeners']);
    world.apply(namespace({}));
    expect(refusals(world, route)).toEqual([undefined]);
  });

  it('closes a backend when its ReferenceGrant goes', () => {
    const grant = gatewayObject('ReferenceGrant', 'grant', {
      from: [{ group: 'gateway.networking.k8s.io', kind: 'HTTPRoute', namespace: 'red' }],
      to: [{ group: '', kind: 'Service' }],
    });
    const world = start([
      edge,
      grant,
      httpRoute('red/site', [{ backendRefs: [{ ...backendRefs[0], namespace: 'default' }] }]),
    ]);
    expect(world.only('routes').upstream_id).toBeDefined();
    world.remove(grant);
    expect(world.only('routes').targets).toMatchObject([{ closed_status: 500 }]);
    expect(world.values('upstreams')).toEqual([]);
  });
});

describe('what cannot be honoured', () => {
  const auth = {
    type: 'ExternalAuth',
    externalAuth: { protocol: 'HTTP', http: {}, backendRef: { name: 'gone', port: 80 } },
  };
  const admin = [{ path: { value: '/admin' } }];

  it.each([
    auth,
    { type: 'Teleport' },
    { type: 'ExtensionRef', extensionRef: { group: 'a.test', kind: 'Guard', name: 'g' } },
  ])('closes the rule of a filter %j, and no earlier spec serves in its place', (filter) => {
    const world = start([edge, httpRoute('site')]);
    world.apply(httpRoute('site', [{ matches: admin, filters: [filter], backendRefs }, { backendRefs }]));
    expect(world.value('routes', 'HTTPRoute/default/site/0.0')).toMatchObject({
      closed: expect.any(String),
      closed_status: 500,
    });
    expect(world.value('routes', 'HTTPRoute/default/site/1.0').closed).toBeUndefined();
  });

  it('closes every rule if it cannot tell what a filter guards', () => {
    const matches = [{ path: { type: 'RegularExpression', value: '/admin(' } }];
    const world = start([edge, httpRoute('site', [{ matches, filters: [auth], backendRefs }, { backendRefs }])]);
    expect(world.only('routes').closed).toContain('cannot be read');
  });

  it.each([
    [{ matches: [{ path: { value: '/a//b' } }] }, 'matches[0].path.value'],
    [{ backendRefs: [{ name: 'web' }] }, 'backendRefs[0].port'],
    [{ filters: [{ type: 'CORS' }] }, 'filters[0].cors'],
    [{ filters: [{ type: 'RequestRedirect', requestRedirect: {} }], backendRefs }, 'backendRefs'],
    [{ timeouts: { request: '1s', backendRequest: '2s' } }, 'timeouts.backendRequest'],
    [{ sessionPersistence: { cookieConfig: { lifetimeType: 'Permanent' } } }, 'sessionPersistence.absoluteTimeout'],
    [{ backendRef: [] }, 'backendRef'],
    [{ filters: [{ type: 'CORS', cors: { maxAge: 0 } }] }, 'filters[0].cors.maxAge'],
  ])('refuses what the API server would: %j', (rule, field) => {
    const route = httpRoute('site', [rule]);
    expect(start([edge, route]).report(route).problems).toMatchObject([
      { severity: 'error', field: `spec.rules[0].${field}` },
    ]);
  });

  it('refuses a route that multiplies past its budget', () => {
    const listeners = Array.from({ length: 64 }, (_, n) => listener(`l${n}`, { port: 8000 + n }));
    const matches = Array.from({ length: 64 }, (_, n) => ({ path: { value: `/${n}` } }));
    const route = httpRoute('wide', [{ matches }], { hostnames: Array.from({ length: 16 }, (_, n) => `h${n}.test`) });
    const world = start([gateway('edge', listeners), route]);
    expect([world.report(route).problems[0].reason, world.values('routes')]).toEqual(['BudgetExceeded', []]);
  });
});

it('tells a timeout of 0s from none', () => {
  const route = start([edge, httpRoute('site', [{ timeouts: { request: '0s' }, backendRefs }])]).only('routes');
  expect([route.request_timeout, route.attempt_timeout]).toEqual([0, undefined]);
});

describe('listeners', () => {
  it('serves neither of two in one Gateway that conflict', () => {
    const world = start([
      gateway('edge', [listener('a'), listener('b', { protocol: 'TCP' }), listener('c', { port: 81 })]),
    ]);
    expect(world.report(edge).facts.listeners.map((one) => conditions(one.conditions).Conflicted)).toEqual([
      'True ProtocolConflict',
      'True ProtocolConflict',
      'False NoConflicts',
    ]);
    expect(world.only('listeners').port).toBe(81);
  });

  it('gives a shared TCP port to the older Gateway, and passes it on', () => {
    const on = (id, year) => gateway(id, [listener('db', { protocol: 'TCP', port: 5432 })], {}, createdIn(year));
    const world = start([on('red/new', 2021)]);
    world.apply(on('blue/old', 2020));
    expect(world.only('listeners').group).toBe('blue/old');
    expect(world.problems(on('red/new', 2021))).toEqual([expect.stringContaining('an older Gateway has port 5432')]);
    world.remove(on('blue/old', 2020));
    expect(world.only('listeners').group).toBe('red/new');
  });

  it('keeps the hostname of one that has no certificate from a wider one', () => {
    expect(start([gateway('edge', [https('shop', { hostname: 'shop.test' })])]).only('listeners').certificates).toEqual(
      [],
    );
  });
});

describe('BackendTLSPolicy', () => {
  const validation = { hostname: 'shop.test', caCertificateRefs: [{ group: '', kind: 'ConfigMap', name: 'ca' }] };
  const policy = (name, year, rest = {}) =>
    gatewayObject(
      'BackendTLSPolicy',
      name,
      { targetRefs: [{ group: '', kind: 'Service', name: 'web' }], validation, ...rest },
      createdIn(year),
    );
  const ca = { apiVersion: 'v1', kind: 'ConfigMap', metadata: metadata('ca'), data: { 'ca.crt': cert } };

  it('sends nothing until it has its authority, and then changes the upstream alone', () => {
    const world = start([edge, httpRoute('site'), policy('old', 2020), policy('new', 2021)]);
    expect(world.only('upstreams').nodes).toEqual([]);
    expect(world.apply(ca).changed).toEqual(['upstreams Service/default/web:80;gateway']);
    expect(world.only('upstreams')).toMatchObject({
      scheme: 'https',
      tls: { verify: true, server_name: 'shop.test', ca: cert },
    });
    expect(['old', 'new'].map((name) => refusals(world, policy(name, 0)))).toEqual([[undefined], ['Conflicted']]);
  });

  it('sends nothing in the clear for a policy that is malformed', () => {
    expect(
      start([edge, httpRoute('site'), ca, policy('bad', 2020, { validation: {} })]).only('upstreams').nodes,
    ).toEqual([]);
  });

  it('is ours only while a route of ours uses its Service', () => {
    const world = start([edge, httpRoute('site'), ca, policy('old', 2020)]);
    expect(world.report(policy('old', 2020))).toBeDefined();
    world.remove(httpRoute('site'));
    expect(world.report(policy('old', 2020))).toBeUndefined();
  });
});

describe('strict tenancy', () => {
  const strict = { tenancy: 'strict' };
  const shared = gateway('portico/edge', [listener('http')]);
  const site = (id, year, hostnames) =>
    httpRoute(id, undefined, { hostnames, parentRefs: [{ name: 'edge', namespace: 'portico' }] }, createdIn(year));

  it("keeps a route from another namespace's host, and from every host", () => {
    const [owner, rival, greedy] = [
      site('red/a', 2020, ['shop.test']),
      site('blue/a', 2021, ['*.test']),
      site('blue/b', 2021, []),
    ];
    const world = start([shared, owner, rival, greedy], strict);
    expect(world.only('routes')).toMatchObject({ hosts: ['shop.test'], tenant: 'red' });
    expect([rival, greedy].map((one) => world.report(one).accepted)).toEqual([false, false]);
  });

  it.each([listener('taken', { hostname: 'shop.test' }), https('any')])(
    'keeps a listener %j off a shared port',
    (taker) => {
      const world = start([shared, site('red/a', 2020, ['shop.test'])], strict);
      world.apply(gateway('blue/own', [taker]));
      expect(world.only('listeners').group).toBe('portico/edge');
    },
  );
});
