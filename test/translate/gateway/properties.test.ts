import fc from 'fast-check';
import { expect, it } from 'vitest';
import { keyOf } from '../../../src/model/resource.ts';
import { backendRefs, gateway, gatewayClass, gatewayObject, httpRoute, listener } from '../../support/gateway-api.ts';
import { createdIn, metadata, service } from '../../support/objects.ts';
import { startReconciler } from '../../support/reconciler.ts';

const RUNS = { seed: 16, numRuns: 150 };
const pick = (...choices) => fc.constantFrom(...choices);
const from = (parts, make) => fc.record(parts).map(make);
const [namespace, name, age] = [pick('default', 'red'), pick('edge', 'side'), pick(createdIn(2020), createdIn(2021))];
const host = pick('a.test', '*.test', undefined);
const namespaces = pick(
  { from: 'All' },
  { from: 'Same' },
  { from: 'Selector', selector: { matchLabels: { open: 'yes' } } },
);
const listeners = fc
  .array(fc.record({ host, namespaces, port: pick(80, 81), isTcp: pick(false, false, true) }), {
    minLength: 1,
    maxLength: 3,
  })
  .map((list) =>
    list.map(({ host, namespaces, port, isTcp }, n) =>
      listener(`l${n}`, { port, allowedRoutes: { namespaces }, ...(isTcp ? { protocol: 'TCP' } : { hostname: host }) }),
    ),
  );
const parentRefs = fc
  .array(fc.record({ kind: pick('Gateway', 'ListenerSet'), name, sectionName: pick('l0', undefined) }), {
    maxLength: 2,
  })
  .map((list) => list.map((reference) => ({ ...reference, namespace: 'default' })));

/** Valid objects, over so few names that they keep meeting. */
const valid = fc.oneof(
  pick(gatewayClass(), gatewayClass(), gatewayClass('portico', 'other.test/controller')),
  from({ name, listeners, namespaces, age }, (x) =>
    gateway(x.name, x.listeners, { allowedListeners: { namespaces: x.namespaces } }, x.age),
  ),
  from({ namespace, name, parent: name, listeners, age }, (x) =>
    gatewayObject(
      'ListenerSet',
      `${x.namespace}/${x.name}`,
      { parentRef: { name: x.parent, namespace: 'default' }, listeners: x.listeners },
      x.age,
    ),
  ),
  from({ namespace, name, parentRefs, host, age }, (x) =>
    httpRoute(
      `${x.namespace}/${x.name}`,
      [{ backendRefs: [{ ...backendRefs[0], namespace: 'default' }] }],
      { parentRefs: x.parentRefs, hostnames: x.host && [x.host] },
      x.age,
    ),
  ),
  from({ name, parentRefs, age }, (x) =>
    gatewayObject('TCPRoute', x.name, { parentRefs: x.parentRefs, rules: [{ backendRefs }] }, x.age),
  ),
  from({ name, age }, (x) =>
    gatewayObject(
      'BackendTLSPolicy',
      x.name,
      {
        targetRefs: [{ group: '', kind: 'Service', name: 'web' }],
        validation: { hostname: `${x.name}.test`, wellKnownCACertificates: 'System' },
      },
      x.age,
    ),
  ),
  from({ namespace, open: pick('yes', 'no') }, (x) => ({
    apiVersion: 'v1',
    kind: 'Namespace',
    metadata: metadata(`/${x.namespace}`, { labels: { open: x.open } }),
  })),
  pick(
    service('web'),
    gatewayObject('ReferenceGrant', 'grant', {
      from: [{ group: 'gateway.networking.k8s.io', kind: 'HTTPRoute', namespace: 'red' }],
      to: [{ group: '', kind: 'Service' }],
    }),
  ),
);

const base = [
  gatewayClass(),
  gateway('edge', [listener('l0')], { allowedListeners: { namespaces: { from: 'All' } } }),
  service('web'),
];
const outcomeOf = ({ model, reports }) => ({
  model: Object.fromEntries(model),
  reports: Object.fromEntries([...reports].map(([key, { problems, facts }]) => [key, { problems, facts }])),
});

it('comes to the model and the statuses that a new replica would', () => {
  const steps = fc.array(fc.record({ object: valid, isRemoved: pick(false, false, false, true) }), {
    maxLength: 30,
    size: 'max',
  });
  fc.assert(
    fc.property(steps, (history) => {
      const world = startReconciler(base);
      for (const { object, isRemoved } of history)
        (isRemoved ? world.remove : world.apply)(JSON.parse(JSON.stringify(object)));
      expect(outcomeOf(world)).toEqual(outcomeOf(startReconciler([...world.cache.values()])));
    }),
    RUNS,
  );
});

function placesIn(value, path = []) {
  const members = typeof value === 'object' && value !== null ? Object.entries(value) : [];
  return [path, ...members.flatMap(([step, held]) => placesIn(held, [...path, step]))];
}

it('reports any damage to a spec as a fault of a field, and leaves other routes as they were', () => {
  const damage = fc.record({ object: valid, place: fc.nat(), junk: fc.jsonValue({ maxDepth: 2 }) });
  const bystander = [
    gatewayClass('own'),
    gateway('own', [listener('own', { port: 90 })], { gatewayClassName: 'own' }),
    service('own'),
  ];
  const route = httpRoute('own', [{ backendRefs: [{ name: 'own', port: 80 }] }], { parentRefs: [{ name: 'own' }] });
  fc.assert(
    fc.property(damage, ({ object, place, junk }) => {
      const damaged = JSON.parse(JSON.stringify(object));
      const places = placesIn(damaged.spec, ['spec']);
      const path = places[place % places.length];
      path.slice(0, -1).reduce((value, step) => value[step], damaged)[path.at(-1)] = junk;
      const world = startReconciler([...base, httpRoute('user'), ...bystander, route]);
      const { changed } = world.apply(damaged);
      expect(changed.filter((id) => id.includes('/own'))).toEqual([]);
      expect(JSON.stringify(world.reports.get(keyOf(damaged))?.problems ?? [])).not.toContain(
        'could not be translated',
      );
    }),
    { ...RUNS, numRuns: 500 },
  );
});
