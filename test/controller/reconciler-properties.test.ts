import fc from 'fast-check';
import { expect, it } from 'vitest';
import { keyOf } from '../../src/model/resource.ts';
import {
  apisixRoute,
  createdIn,
  custom,
  ingress,
  ingressBackend,
  ingressRule,
  item,
  metadata,
  rule,
  secret,
  service,
  slice,
} from '../support/objects.ts';
import { startReconciler } from '../support/reconciler.ts';

const pick = (...choices) => fc.constantFrom(...choices);
const from = (parts, make) => fc.record(parts).map(make);
const name = pick('web', 'api');
const host = pick('a.test', '*.test', undefined);
const age = pick(createdIn(2020), createdIn(2021));
const key = pick('k1', 'k2');
const nodes = { nodes: { '10.0.0.1:80': 1 } };
const pod = (name, ready) => ({
  addresses: [`10.0.${name.charCodeAt(0)}.1`],
  conditions: { ready },
  targetRef: { name },
});

/** Objects that are valid whatever else exists, over so few names that they keep meeting. */
const valid = fc.oneof(
  from({ name, appProtocol: pick('https', undefined) }, (x) =>
    service(x.name, { ports: [{ name: 'http', port: 80, appProtocol: x.appProtocol }] }),
  ),
  from({ name, owner: name, ready: fc.boolean() }, (x) => ({
    ...slice(x.owner, [pod(x.name, x.ready)]),
    metadata: { ...slice(x.owner, []).metadata, name: x.name },
  })),
  from({ name, key }, (x) => ({
    apiVersion: 'v1',
    kind: 'Pod',
    metadata: metadata(x.name, { labels: { key: x.key } }),
  })),
  from({ name, key }, (x) => secret(x.name, { key: x.key })),
  from({ controller: pick('portico.dev/ingress-controller', 'other') }, (spec) => ({
    apiVersion: 'v1',
    kind: 'IngressClass',
    metadata: { name: 'front', namespace: '' },
    spec,
  })),
  from({ name, key, ingressClassName: pick('front', undefined) }, ({ name, key, ingressClassName }) =>
    custom('ApisixUpstream', name, { ingressClassName, retries: 1, subsets: [{ name: 's', labels: { key } }] }),
  ),
  from(
    {
      name,
      to: name,
      host,
      age,
      priority: pick(0, 1),
      subset: pick('s', undefined),
      port: pick(80, 'http'),
      methods: pick([], ['GET']),
    },
    (x) =>
      apisixRoute(
        x.name,
        { priority: x.priority, backends: [{ serviceName: x.to, servicePort: x.port, subset: x.subset }] },
        { paths: ['/*'], hosts: x.host && [x.host], methods: x.methods },
        x.age,
      ),
  ),
  from({ name, to: name, host, age, fallback: fc.boolean(), ingressClassName: pick('front', undefined) }, (x) =>
    ingress(
      x.name,
      {
        ingressClassName: x.ingressClassName,
        rules: [ingressRule(x.host, '/', 'Prefix', x.to)],
        defaultBackend: x.fallback ? ingressBackend('web') : undefined,
      },
      x.age,
    ),
  ),
  from({ name, source: name, age }, (x) =>
    custom('ApisixConsumer', x.name, { authParameter: { keyAuth: { secretRef: { name: x.source } } } }, x.age),
  ),
  from({ name, to: name }, (x) =>
    item('upstreams', { id: x.name, discovery_type: 'kubernetes', service_name: `default/${x.to}:http` }),
  ),
  from({ name, to: name }, (x) => item('routes', { id: x.name, uri: '/*', upstream_id: x.to })),
  from({ name, key }, (x) =>
    item('credentials', { id: `${x.name}/credentials/c`, plugins: { 'key-auth': { key: x.key } } }),
  ),
  from({ name }, (x) => item('consumers', { username: x.name })),
);

/** Each of these has one form only, so no last good spec can differ from the present one. */
const FIXED = [
  custom('ApisixPluginConfig', 'shared', { plugins: [{ name: 'cors', secretRef: 'web' }] }),
  apisixRoute('user', { plugin_config_name: 'shared' }),
  apisixRoute('broken', { plugins: [{ name: 'absent' }] }),
  custom('ApisixGlobalRule', 'guard', { plugins: [{ name: 'key-auth', secretRef: 'api' }] }),
  item('services', { id: 's', upstream: nodes }),
  item('routes', { id: 'served', uri: '/*', service_id: 's' }),
];

const anyObject = fc.oneof({ weight: 4, arbitrary: valid }, { weight: 1, arbitrary: pick(...FIXED) });
const step = fc.record({ resource: anyObject, action: pick('set', 'set', 'set', 'delete'), settles: fc.boolean() });
const sorted = (entries) => Object.fromEntries([...entries].sort(([a], [b]) => (a < b ? -1 : 1)));
const stateOf = ({ model, reports }) => ({ model: sorted(model), reports: sorted(reports) });

it('gives incrementally what it gives from scratch, and emits only real changes', () => {
  fc.assert(
    fc.property(fc.array(step, { minLength: 20, maxLength: 60 }), (steps) => {
      const world = startReconciler();
      for (const { resource, action, settles } of steps) {
        if (action === 'set') world.cache.set(resource);
        else world.cache.delete(keyOf(resource));
        if (!settles) continue;
        const before = new Map(world.model);
        for (const change of world.reconcile().changes)
          expect(change).not.toEqual(before.get(`${change.kind} ${change.id}`));
      }
      world.reconcile();
      const fresh = startReconciler([...world.cache.values()]);
      const writes = (reports) => sorted(reports.map(({ resource, ...outcome }) => [keyOf(resource), outcome]));
      expect(sorted(world.model)).toEqual(sorted(fresh.model));
      expect(writes([...world.reports.values()])).toEqual(writes(fresh.reconciler.reports()));
      expect(sorted(world.reconciler.entities().map((one) => [`${one.kind} ${one.id}`, one]))).toEqual(
        sorted(world.model),
      );
      world.remove(...world.cache.values());
      expect([world.model.size, world.reports.size, world.reconciler.entities()]).toEqual([0, 0, []]);
    }),
    { numRuns: 80 },
  );
});

it('gives the same model for any order of the same objects', () => {
  const orders = fc
    .uniqueArray(anyObject, { selector: keyOf, minLength: 8, maxLength: 20 })
    .chain((all) => fc.tuple(fc.constant(all), fc.shuffledSubarray(all, { minLength: all.length })));
  fc.assert(
    fc.property(orders, ([objects, shuffled]) => {
      const world = startReconciler();
      for (const resource of shuffled) world.apply(resource);
      expect(stateOf(world)).toEqual(stateOf(startReconciler(objects)));
    }),
  );
});

const RICH = [
  ...FIXED,
  custom('ApisixRoute', 'rich', {
    http: [
      rule(
        'a',
        {
          timeout: { read: '1s' },
          upstreams: [{ name: 'web' }],
          plugins: [{ name: 'traffic-split', config: { rules: [{ upstream: nodes }] } }],
          authentication: { enable: true, type: 'keyAuth' },
        },
        { hosts: ['a.test'], exprs: [{ subject: { scope: 'Query', name: 'a' }, op: 'Equal', value: 'b' }] },
      ),
    ],
    stream: [
      {
        name: 's',
        protocol: 'TCP',
        match: { ingressPort: 1, host: 'a.test' },
        backend: { serviceName: 'web', servicePort: 80 },
      },
    ],
  }),
  ingress('rich', {
    defaultBackend: ingressBackend('web'),
    tls: [{ hosts: ['a.test'], secretName: 'web' }],
    rules: [ingressRule('a.test')],
  }),
  custom('ApisixUpstream', 'web', {
    externalNodes: [{ name: 'a.test' }],
    tlsSecret: metadata('web'),
    healthCheck: { active: { healthy: { interval: '1s' } } },
    portLevelSettings: [{ port: 80 }],
  }),
  custom('ApisixTls', 't', { hosts: ['a.test'], secret: metadata('web'), client: { caSecret: metadata('web') } }),
  custom('ApisixConsumer', 'c', { authParameter: { keyAuth: { value: { key: 'k' } } } }),
  custom('ApisixClusterConfig', 'default', { monitoring: { prometheus: { enable: true } } }),
  item('routes', { id: 'r', uris: ['/'], vars: [['arg_a', '==', 'b']], upstream: nodes, plugins: { cors: {} } }),
  item('stream_routes', { id: 'r', server_port: 1, upstream: nodes }),
  item('ssls', {
    id: 's',
    snis: ['a.test'],
    cert: 'x'.repeat(64),
    key: 'x'.repeat(64),
    client: { ca: 'x'.repeat(64) },
  }),
  item('consumers', { username: 'c', group_id: 1, plugins: { 'key-auth': { key: 'k' } } }),
  service('web'),
  slice('web', [pod('web', true)]),
  secret('web', { cert: 'x', key: 'y' }),
];

function pathsOf(value, path) {
  const children = typeof value === 'object' && value !== null ? Object.keys(value) : [];
  return [path, ...children.flatMap((child) => pathsOf(value[child], [...path, child]))];
}

it('never throws, inside or out, whatever is put in any field', () => {
  const places = RICH.flatMap((resource) =>
    ['spec', 'data', 'ports', 'endpoints']
      .filter((top) => top in resource)
      .flatMap((top) => pathsOf(resource[top], [top]).map((path) => ({ resource, path }))),
  );
  const worlds = { open: startReconciler(RICH), strict: startReconciler(RICH, { tenancy: 'strict' }) };
  const junk = fc.oneof(
    fc.jsonValue({ maxDepth: 2 }),
    fc.string({ unit: 'binary' }),
    pick(undefined, '__proto__', 'constructor', '\ud800', [], {}, [null]),
  );
  fc.assert(
    fc.property(pick(...places), junk, pick('open', 'strict'), ({ resource, path }, value, tenancy) => {
      const damaged = structuredClone(resource);
      path.slice(0, -1).reduce((holder, child) => holder[child], damaged)[path.at(-1)] = value;
      const world = worlds[tenancy];
      world.remove(resource);
      world.apply(damaged);
      expect(
        JSON.stringify([
          world.logged,
          [...world.reports.values()].map(({ problems }) => problems),
          world.reconciler.preview(damaged),
        ]),
      ).not.toMatch(/could not be (translated|built|checked)/);
      world.apply(resource);
    }),
    { numRuns: 300 },
  );
});
