import { describe, expect, it } from 'vitest';
import { builtInPlugins } from '../../../src/plugins/index.ts';
import { backendRefs, gateway, gatewayClass, policy, route } from '../../support/apisix-gateway.ts';
import { apisixRoute, createdIn, custom, ingress, ingressRule, service, slice } from '../../support/objects.ts';
import { startReconciler } from '../../support/reconciler.ts';

const web = [service('web'), slice('web', ['10.0.0.1'])];
const site = ingress('site', { rules: [ingressRule('site.test')] });
const STAFF = ['http_x_team', '==', 'staff'];

describe('BackendTrafficPolicy', () => {
  const traffic = (id, target, rest, meta?) => policy('BackendTrafficPolicy', id, [`Service/${target}`], rest, meta);

  it('sets the upstream, and changes no route', () => {
    const world = startReconciler([...web, site]);
    const settings = traffic('t', 'web', {
      loadbalancer: { type: 'chash', hashOn: 'header', key: 'x-user' },
      scheme: 'https',
      retries: 2,
      timeout: { read: '5s' },
      passHost: 'rewrite',
      upstreamHost: 'inner.test',
      healthCheck: { active: { httpPath: '/up', timeout: '1500ms', healthy: { interval: '3s' } } },
    });
    expect(world.apply(settings).changed).toEqual(['upstreams Service/default/web:80']);
    expect(world.only('upstreams')).toMatchObject({
      ...{ type: 'chash', hash_on: 'header', key: 'x-user', scheme: 'https', retries: 2 },
      ...{ pass_host: 'rewrite', upstream_host: 'inner.test', timeout: { connect: 60, send: 60, read: 5 } },
      checks: { active: { http_path: '/up', timeout: 1.5, healthy: { interval: 3 } } },
    });
    world.remove(settings);
    expect(Object.keys(world.only('upstreams'))).toEqual(['nodes']);
  });

  it("prefers a port's policy, and then the oldest", () => {
    const [older, younger] = [2020, 2021].map((year, at) =>
      traffic(`${9 - at}`, 'web', { retries: at }, createdIn(year)),
    );
    const world = startReconciler([...web, site, younger, older]);
    expect(world.only('upstreams').retries).toBe(0);
    expect(world.report(younger).problems).toMatchObject([{ reason: 'Conflicted', field: 'spec.targetRefs[0]' }]);
    world.remove(older);
    expect([world.only('upstreams').retries, world.problems(younger)]).toEqual([1, []]);
    world.apply(traffic('port', 'web/http', { retries: 7 }, createdIn(2030)));
    expect(world.only('upstreams').retries).toBe(7);
  });

  it('leaves an ApisixRoute alone, even when rejected', () => {
    const world = startReconciler([...web, site, apisixRoute('r'), traffic('t', 'web', { scheme: 'htps' })]);
    const nodesOf = (id) => world.value('upstreams', world.value('routes', id).upstream_id).nodes.length;
    expect([nodesOf('ApisixRoute/default/r/main'), nodesOf('Ingress/default/site/0-0')]).toEqual([1, 0]);
    expect(world.problems(site)).toEqual([expect.stringContaining('BackendTrafficPolicy default/t cannot be used')]);
  });

  it("does not end an ApisixUpstream's TLS with the scheme that APISIX's CRD fills in", () => {
    const secure = custom('ApisixUpstream', 'web', { scheme: 'https' });
    const world = startReconciler([...web, site, secure, traffic('t', 'web', { scheme: 'http', retries: 1 })]);
    expect(world.only('upstreams')).toMatchObject({ scheme: 'https', retries: 1 });
  });

  it("does not reach another namespace's Service", () => {
    const world = startReconciler([...web, site, traffic('other/t', 'web', { retries: 1 })]);
    expect(world.only('upstreams').retries).toBeUndefined();
  });
});

describe('HTTPRoutePolicy', () => {
  const narrow = (id, rest, target = 'Ingress/site') => policy('HTTPRoutePolicy', id, [target], rest);

  it('adds up on an Ingress', () => {
    const vars = [['arg_v', '==', '2']];
    const world = startReconciler([
      ...web,
      site,
      narrow('a', { priority: 5, vars: [STAFF] }),
      narrow('b', { priority: 5, vars }),
    ]);
    expect(world.only('routes')).toMatchObject({ priority: 5, vars: [STAFF, ...vars] });
    expect(world.only('routes').closed).toBeUndefined();
  });

  it('closes the route while priorities differ', () => {
    const [a, b] = [narrow('a', { priority: 1, vars: [STAFF] }), narrow('b', { priority: 2 })];
    const world = startReconciler([...web, site, a, b]);
    expect(world.only('routes')).toMatchObject({
      priority: 2,
      vars: [STAFF],
      closed: expect.stringContaining('differ'),
    });
    for (const one of [a, b]) expect(world.report(one).problems).toMatchObject([{ reason: 'Conflicted' }]);
    world.remove(b);
    expect([world.only('routes').closed, world.problems(a)]).toEqual([undefined, []]);
  });

  it.each([
    ['an unknown operator', narrow('p', { vars: [['uri', '=~=', 'x']] })],
    ['a condition that is no list', narrow('p', { vars: STAFF })],
    ['a misspelt field', narrow('p', { var: [STAFF] })],
    ['a kind in lower case', narrow('p', { vars: [STAFF] }, 'ingress/site')],
    ['a misspelt list of targets', { ...narrow('p', {}), spec: { targetRef: { kind: 'Ingress', name: 'site' } } }],
  ])('closes its target for %s', (_, broken) => {
    const world = startReconciler([...web, site, broken]);
    expect(world.report(broken).accepted).toBe(false);
    expect(world.only('routes').closed).toContain('HTTPRoutePolicy default/p cannot be used');
  });

  it('keeps its last good targets and conditions through a bad edit', () => {
    const world = startReconciler([...web, site, narrow('p', { vars: [STAFF] })]);
    expect(world.apply(narrow('p', { vars: 'none' }, 'Ingress/elsewhere')).changed).toEqual([]);
    expect(world.only('routes').vars).toEqual([STAFF]);
  });

  it('closes a target that has more than 64', () => {
    const many = Array.from({ length: 65 }, (_, at) => narrow(`p${at}`, { vars: [STAFF] }));
    const world = startReconciler([...web, site, ...many]);
    expect(world.only('routes').closed).toContain('more than 64');
    world.remove(many[0]);
    expect([world.only('routes').closed, world.only('routes').vars.length]).toEqual([undefined, 64]);
  });

  it("spares cert-manager's solver", () => {
    const solver = ingressRule('site.test', '/.well-known/acme-challenge/abc', 'Exact', 'cm-acme-http-solver-x');
    const world = startReconciler([ingress('site', { rules: [solver] }), narrow('p', { vars: [STAFF] })]);
    expect(world.only('routes').vars).toBeUndefined();
  });

  it('takes a canary out of service', () => {
    const annotations = {
      'nginx.ingress.kubernetes.io/canary': 'true',
      'nginx.ingress.kubernetes.io/canary-weight': '50',
    };
    const nginx = (name, to, meta?) =>
      ingress(name, { ingressClassName: 'nginx', rules: [ingressRule('site.test', '/', 'Prefix', to)] }, meta);
    const objects = [
      ...web,
      service('next'),
      slice('next', ['10.0.0.2']),
      nginx('site', 'web'),
      nginx('canary', 'next', { annotations }),
    ];
    const world = startReconciler(objects, { nginxClasses: ['nginx'], plugins: builtInPlugins });
    const reachesCanary = () => JSON.stringify(world.values('routes')).includes('canary.next');
    expect(reachesCanary()).toBe(true);
    world.apply(narrow('p', { vars: [STAFF] }, 'Ingress/canary'));
    expect(reachesCanary()).toBe(false);
  });

  it('applies to the named rule of an HTTPRoute alone', () => {
    const rules = ['a', 'b'].map((name) => ({ name, matches: [{ path: { value: `/${name}` } }], backendRefs }));
    const objects = [...web, gatewayClass, gateway('edge'), route('HTTPRoute', 'r', 'edge', rules)];
    const typo = narrow('typo', { vars: [STAFF] }, 'HTTPRoute/r/c');
    const world = startReconciler([...objects, narrow('p', { priority: 3, vars: [STAFF] }, 'HTTPRoute/r/b'), typo]);
    expect(world.values('routes').map(({ paths, priority, vars }) => [paths[0].path, priority, vars])).toEqual([
      ['/a', undefined, undefined],
      ['/b', 3, [STAFF]],
    ]);
    expect(world.problems(typo)).toEqual([expect.stringContaining('has no rule named c')]);
  });
});
