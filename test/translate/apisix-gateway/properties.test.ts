import fc from 'fast-check';
import { expect, it } from 'vitest';
import { keyOf } from '../../../src/model/resource.ts';
import {
  backendRefs,
  classWithProxy,
  extension,
  gateway,
  gatewayClass,
  policy,
  route,
} from '../../support/apisix-gateway.ts';
import { alpha, createdIn, ingress, ingressRule, service, slice } from '../../support/objects.ts';
import { STAND_INS, standIn, startReconciler } from '../../support/reconciler.ts';

const pick = (...choices) => fc.constantFrom(...choices);
const from = (parts, make) => fc.record(parts).map(make);
const [name, number] = [pick('a', 'b'), pick(1, 2)];
/** An object's age never changes. */
const ageOf = (name) => createdIn(name === 'a' ? 2021 : 2020);
const plugins = [...STAND_INS, standIn('logger', { metadataSchema: { type: 'object' } })];
const base = [gatewayClass, service('web'), slice('web', ['10.0.0.1'])];

const valid = fc.oneof(
  from({ name, proxy: pick('a', 'b', undefined) }, (x) =>
    gateway(x.name, { proxy: x.proxy, port: x.name === 'a' ? 80 : 81 }),
  ),
  from({ name }, (x) => classWithProxy('inner', x.name)),
  from({ name }, (x) => ingress(x.name, { ingressClassName: 'inner', rules: [ingressRule(`${x.name}.test`)] })),
  from({ name, parent: name, config: name }, (x) =>
    route('HTTPRoute', x.name, x.parent, [{ filters: [extension(x.config)], backendRefs }]),
  ),
  from({ name, count: number }, ({ name, count }) =>
    alpha('PluginConfig', name, { plugins: [{ name: 'limit-count', config: { count } }] }),
  ),
  from({ name, number }, (x) =>
    alpha(
      'GatewayProxy',
      x.name,
      { plugins: [{ name: 'cors', enabled: true }], pluginMetadata: { logger: { n: x.number } } },
      ageOf(x.name),
    ),
  ),
  from({ name, on: name, key: name }, ({ name, on, key }) =>
    alpha(
      'Consumer',
      name,
      { gatewayRef: { name: on }, credentials: [{ type: 'key-auth', config: { key } }] },
      ageOf(name),
    ),
  ),
  from({ name, retries: number, target: pick('Service/web', 'Service/web/http') }, ({ name, target, retries }) =>
    policy('BackendTrafficPolicy', name, [target], { retries }, ageOf(name)),
  ),
  from({ name, priority: number, target: pick('Ingress/a', 'HTTPRoute/a') }, ({ name, target, priority }) =>
    policy('HTTPRoutePolicy', name, [target], { priority, vars: [['arg_v', '==', name]] }, ageOf(name)),
  ),
);

it('serves and reports after any history what a new replica would', () => {
  const steps = fc.array(fc.tuple(valid, pick('apply', 'apply', 'apply', 'remove')), { minLength: 10, maxLength: 40 });
  const view = (world) => ({
    model: Object.fromEntries(world.model),
    problems: Object.fromEntries(
      [...world.reports.values()].map(({ resource, problems }) => [keyOf(resource), problems]),
    ),
  });
  const property = fc.property(steps, (history) => {
    const world = startReconciler(base, { plugins });
    for (const [object, action] of history) world[action](object);
    expect(view(world)).toEqual(view(startReconciler([...world.cache.values()], { plugins })));
  });
  fc.assert(property, { seed: 16, numRuns: 100 });
});
