// What a broken object takes with it, on a replica that has no last good spec for it.
import { describe, expect, it } from 'vitest';
import { builtInPlugins } from '../../src/plugins/index.ts';
import { makeCertificate } from '../support/certificates.ts';
import { custom, ingress, ingressBackend, ingressRule, rule, secret, service } from '../support/objects.ts';
import { startReconciler } from '../support/reconciler.ts';

const BAD_LIMIT = { plugins: [{ name: 'limit-count', config: { count: 0 } }] };
const GUARD = { plugins: [{ name: 'key-auth' }] };
const BAD_REGEX = { exprs: [{ subject: { scope: 'Path' }, op: 'RegexMatch', value: '(' }] };

/** Whether each route is open, by the last part of its id. */
function openness(objects, options = {}) {
  const world = startReconciler([service('web'), ...objects], options);
  const routes = [...world.model.values()].filter(({ kind }) => kind.endsWith('routes'));
  return Object.fromEntries(routes.map(({ id, value }) => [id.split('/').at(-1), value.closed === undefined]));
}
const routeWith = (...http) => custom('ApisixRoute', 'a', { http });

describe('in an ApisixRoute', () => {
  it.each([BAD_LIMIT, { plugins: [{ name: 'absent' }] }, { backends: [{ serviceName: 'web' }] }, { colour: 'red' }])(
    'a rule with %j closes alone',
    (fault) => expect(openness([routeWith(rule('bad', fault), rule('good'))])).toEqual({ bad: false, good: true }),
  );

  it('closes every malformed rule, however many come before it', () => {
    const bad = Array.from({ length: 30 }, (_, at) => rule(`bad${at}`, { ...GUARD, colour: 'red' }));
    const open = Object.entries(openness([routeWith(...bad, rule('good'))])).filter(([, isOpen]) => isOpen);
    expect(open).toEqual([['good', true]]);
  });

  it('keeps HTTP and stream rules apart', () => {
    const stream = (name, ingressPort, rest = {}) => ({
      ...{ name, protocol: 'TCP', match: { ingressPort }, backend: { serviceName: 'web', servicePort: 80 } },
      ...rest,
    });
    const spec = { http: [rule('web')], stream: [stream('bad', 1, { colour: 'red' }), stream('good', 2)] };
    expect(openness([custom('ApisixRoute', 'a', spec)])).toEqual({ web: true, bad: false, good: true });
    spec.stream[0] = stream('bad', 'one', { plugins: [{ name: 'ip-restriction' }] });
    expect(openness([custom('ApisixRoute', 'a', spec)])).toEqual({ web: true, good: false });
  });

  it('closes all rules for a fault outside them, which may be a misplaced guard', () => {
    expect(openness([custom('ApisixRoute', 'a', { http: [rule('one')], ...GUARD })])).toEqual({ one: false });
  });

  it('closes the paths of a guarding rule whose condition cannot be read, so that no wider rule takes them', () => {
    const all = rule('all', {}, { paths: ['/*'] });
    expect(openness([routeWith(rule('admin', GUARD, BAD_REGEX), all)])).toEqual({ admin: false, all: true });
    expect(openness([routeWith(rule('canary', {}, BAD_REGEX), all)])).toEqual({ all: true });
  });

  it('closes the siblings that could stand in for a guarding rule with no readable paths', () => {
    const on = (name, host) => rule(name, {}, { hosts: [host] });
    const siblings = [on('same', 'A.test'), on('other', 'b.test'), on('wild', '*.test'), rule('any')];
    const lost = (match) => openness([routeWith(rule('admin', GUARD, match), ...siblings)]);
    expect(lost({ hosts: ['a.test'], paths: '/admin' })).toEqual({ same: false, other: true, wild: false, any: false });
    expect(lost({ host: ['a.test'] })).toEqual({ same: false, other: false, wild: false, any: false });
  });

  it("drops a broken rule's upstream, which may be the very thing that is refused", () => {
    const local = service('local', { type: 'ExternalName', externalName: 'localhost' });
    const bad = rule('bad', { backends: [{ serviceName: 'local', servicePort: 80 }] }, { hosts: ['a.test'] });
    const route = routeWith(bad, rule('good', {}, { hosts: ['a.test'] }));
    const { model } = startReconciler([service('web'), local, route], { tenancy: 'strict' });
    expect([...model.keys()].filter((key) => key.startsWith('upstreams'))).toEqual([
      'upstreams Service/default/web:80',
    ]);
  });
});

describe.each(['apisix', 'nginx'])('in an Ingress of class %s', (ingressClassName) => {
  const options = { nginxClasses: ['nginx'], plugins: builtInPlugins };

  it('a broken path closes alone', () => {
    const paths = [
      { path: '/bad', pathType: 'Prefix', backend: { service: { name: 'web' } } },
      { path: '/good', pathType: 'Prefix', backend: ingressBackend('web') },
    ];
    const site = ingress('a', {
      ingressClassName,
      rules: [{ host: 'a.test', http: { paths } }, ingressRule('b.test')],
    });
    expect(openness([site], options)).toEqual({ '0-0': false, '0-1': true, '1-0': true });
  });

  it('a broken annotation closes every path, and the certificates serve', async () => {
    const { cert, key } = await makeCertificate('a.test', { hosts: ['a.test'] });
    const prefix = ingressClassName === 'nginx' ? 'nginx.ingress.kubernetes.io' : 'k8s.apisix.apache.org';
    const tls = [{ hosts: 7 }, { hosts: ['a.test'], secretName: 'pair' }];
    const annotations = { [`${prefix}/allowlist-source-range`]: 'office' };
    const site = ingress('a', { ingressClassName, tls, rules: [ingressRule('a.test')] }, { annotations });
    const world = startReconciler([service('web'), secret('pair', { 'tls.crt': cert, 'tls.key': key }), site], options);
    expect(world.only('routes').closed).toMatch(/allowlist-source-range/);
    expect(world.only('ssls')).toMatchObject({ snis: ['a.test'], cert });
  });
});
