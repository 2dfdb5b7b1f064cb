import { expect, it } from 'vitest';
import { custom, ingress, ingressRule, metadata, rule, secret, service, slice } from '../support/objects.ts';
import { startReconciler } from '../support/reconciler.ts';

const many = (length, make) => Array.from({ length }, (_, at) => make(at));
const address = (at) => `10.0.${at >> 8}.${at & 255}`;
const rules = (count, rest, match = () => ({})) =>
  custom('ApisixRoute', 'r', {
    http: many(count, (at) => rule(`r${at}`, rest(at), { hosts: ['a.test'], ...match(at) })),
  });
const around = [service('web'), slice('web', many(1000, address)), secret('big', { text: 'x'.repeat(1_000_000) })];
const discovered = { upstream: { discovery_type: 'kubernetes', service_name: 'default/web:http' } };
const allowlist = { 'k8s.apisix.apache.org/allowlist-source-range': many(3000, address).join() };

it.each([
  [
    'annotations times paths',
    'bytes of plugin configuration',
    (count) =>
      ingress('i', { rules: many(count, (at) => ingressRule('a.test', `/${at}`)) }, { annotations: allowlist }),
    [400, 600],
  ],
  [
    'a Secret times rules',
    'bytes of plugin configuration',
    (count) => rules(count, () => ({ plugins: [{ name: 'cors', secretRef: 'big' }] })),
    [10, 70],
  ],
  [
    'subsets times endpoints',
    'endpoints',
    (count) => rules(count, (at) => ({ backends: [{ serviceName: 'web', servicePort: 80, subset: `s${at}` }] })),
    [20, 300],
  ],
  [
    'splits times endpoints',
    'endpoints',
    (count) =>
      rules(count, () => ({
        plugins: [{ name: 'traffic-split', config: { rules: [{ weighted_upstreams: [discovered] }] } }],
      })),
    [5, 210],
  ],
  [
    'parameters',
    'parameters and inner wildcards',
    (count) =>
      rules(
        count,
        () => ({}),
        (at) => ({ paths: [`/${at}${'/:a'.repeat(1000)}`] }),
      ),
    [50, 51],
  ],
  [
    'repeats in regexes',
    'elements that repeats add',
    (count) =>
      rules(
        count,
        () => ({}),
        (at) => ({ exprs: [{ subject: { scope: 'Path' }, op: 'RegexMatch', value: `(?:a|b?){900}${at}` }] }),
      ),
    [150, 200],
  ],
  [
    'labels',
    'labels in host names',
    (count) =>
      custom('ApisixTls', 't', { hosts: many(count, (at) => `${'a.'.repeat(99)}h${at}`), secret: metadata('s') }),
    [100, 2001],
  ],
])('%s have a budget, in the webhook too', (_, unit, make, [within, past]) => {
  const world = startReconciler(around, { tenancy: 'strict' });
  const errors = (count) => world.reconciler.preview(make(count)).filter(({ severity }) => severity === 'error');
  expect(errors(within)).toEqual([]);
  expect(errors(past)[0].cause).toMatch(new RegExp(`^exceeds the limit for one object, which is [\\d,]+ ${unit}`));
});

it('closes the paths whose guard is past the budget', () => {
  const paths = many(600, (at) => ingressRule('a.test', `/${at}`));
  const routes = startReconciler([service('web'), ingress('i', { rules: paths }, { annotations: allowlist })]).values(
    'routes',
  );
  expect(routes).toHaveLength(600);
  expect(routes.filter(({ closed, plugins }) => !closed && !plugins?.['ip-restriction'])).toEqual([]);
  expect(routes.at(-1).closed).toContain('limit for one object');
});
