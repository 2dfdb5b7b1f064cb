import { describe, expect, it } from 'vitest';
import { PluginCatalog } from '../../src/catalog/catalog.ts';
import {
  apisixRoute,
  createdIn,
  custom,
  ingress,
  ingressRule,
  item,
  metadata,
  rule,
  secret,
  service,
  slice,
} from '../support/objects.ts';
import { STAND_INS, standIn, startReconciler } from '../support/reconciler.ts';

const web = [service('web'), slice('web', ['10.0.0.1'])];
const UPSTREAM = 'upstreams Service/default/web:80';
const BAD_LIMIT = { plugins: [{ name: 'limit-count', config: { count: 0 } }] };
const WITH_SECRET = { plugins: [{ name: 'proxy-rewrite', secretRef: 'token' }] };

/** A plugin that counts how often its routes are translated. */
function counting() {
  const counter = { runs: 0 };
  const plugin = standIn('counted', { check: () => void counter.runs++ });
  return { counter, plugins: [...STAND_INS, plugin], uses: { plugins: [{ name: 'counted' }] } };
}

describe('changes', () => {
  it('emits one upstream for a change of endpoints, and translates no route', () => {
    const { counter, plugins, uses } = counting();
    const world = startReconciler([...web, apisixRoute('a', uses), ingress('b', { rules: [ingressRule('b.test')] })], {
      plugins,
    });
    const { changed, reports } = world.apply(slice('web', ['10.0.0.2']));
    expect(changed).toEqual([UPSTREAM]);
    expect([reports, counter.runs]).toEqual([[], 1]);
  });

  it('emits only the rule that changed', () => {
    const route = (priority) => custom('ApisixRoute', 'a', { http: [rule('one'), rule('two', { priority })] });
    expect(startReconciler([...web, route(1)]).apply(route(2)).changed).toEqual(['routes ApisixRoute/default/a/two']);
  });

  it('does nothing for an unreferenced Secret or a write of status', () => {
    const { counter, plugins, uses } = counting();
    const route = apisixRoute('a', uses);
    const world = startReconciler([...web, route], { plugins });
    let woken = 0;
    world.reconciler.onDirty(() => woken++);
    const written = {
      ...structuredClone(route),
      metadata: metadata('a', { resourceVersion: '2' }),
      status: { conditions: [] },
    };
    const result = world.apply(secret('other', { a: 'b' }), written, { ...web[0], status: { loadBalancer: {} } });
    expect([result.changes, result.reports, woken, counter.runs]).toEqual([[], [], 0, 1]);
    expect(world.reconciler.reports()).toMatchObject([{ resource: written, servesLastGood: false }]);
    world.apply(apisixRoute('b'));
    expect(woken).toBe(1);
  });

  it('shares an upstream between routes, by port number or name, and drops it with the last', () => {
    const [a, b] = [apisixRoute('a'), apisixRoute('b', { backends: [{ serviceName: 'web', servicePort: 'http' }] })];
    const world = startReconciler([...web, a, b]);
    expect(world.values('upstreams')).toHaveLength(1);
    expect(world.remove(a).changed).toEqual(['-routes ApisixRoute/default/a/main']);
    expect(world.remove(b).changed).toEqual([`-${UPSTREAM}`, '-routes ApisixRoute/default/b/main']);
  });

  it('reports a new generation, a new outcome and a departure, and nothing else', () => {
    const at = (generation, spec = {}) => custom('ApisixRoute', 'a', { http: [rule('main')], ...spec }, { generation });
    const world = startReconciler([...web, at(1)]);
    expect(world.apply(at(2)).reports).toMatchObject([{ accepted: true, gone: false }]);
    expect(world.apply(service('web', { clusterIP: '10.1.0.1' })).reports).toEqual([]);
    expect(world.remove(web[0]).reports).toMatchObject([{ accepted: true, problems: [{ severity: 'unresolved' }] }]);
    expect(world.apply(at(3, { ingressClassName: 'other' })).reports).toMatchObject([{ gone: true }]);
    expect(world.remove(at(3)).reports).toEqual([]);
    expect(world.model.size).toBe(0);
  });

  it('follows IngressClasses as they come and go', () => {
    const ingressClass = (name, controller, annotations) => ({
      apiVersion: 'networking.k8s.io/v1',
      kind: 'IngressClass',
      metadata: { name, namespace: '', annotations },
      spec: { controller },
    });
    const site = (name, spec, meta) => ingress(name, { rules: [ingressRule(`${name}.test`)], ...spec }, meta);
    const byAnnotation = { annotations: { 'kubernetes.io/ingress.class': 'apisix' } };
    const sites = [
      site('bare'),
      site('front', { ingressClassName: 'front' }),
      site('old', {}, byAnnotation),
      site('rival', { ingressClassName: 'rival' }, byAnnotation),
    ];
    const world = startReconciler(sites, { fromFiles: false });
    const served = () =>
      world
        .values('routes')
        .map(({ hosts }) => hosts[0])
        .sort();
    const isDefault = { 'ingressclass.kubernetes.io/is-default-class': 'true' };
    world.apply(ingressClass('rival', 'rival.test/controller', isDefault));
    expect(served()).toEqual(['old.test']);
    const front = ingressClass('front', 'portico.dev/ingress-controller', isDefault);
    world.apply(front);
    expect(served()).toEqual(['bare.test', 'front.test', 'old.test']);
    world.remove(front);
    expect(served()).toEqual(['old.test']);
  });

  it('translates the users of a plugin again when it is loaded', () => {
    const installed = new Map();
    const catalog = {
      get: (name) => installed.get(name),
      values: () => installed.values(),
      parse: (...given) => new PluginCatalog(installed.values()).parse(...given),
    };
    const world = startReconciler([...web, apisixRoute('a', { plugins: [{ name: 'mine' }] })], { catalog });
    expect(world.only('routes').closed).toMatch(/unknown plugin "mine"/);
    installed.set('mine', standIn('mine'));
    world.reconciler.invalidatePlugins(['mine']);
    world.reconcile();
    expect(world.only('routes').plugins).toEqual({ mine: {} });
  });

  it('translates each of many routes on one host once, and one of them for one edit', () => {
    const { counter, plugins, uses } = counting();
    const route = (index, priority = 0) =>
      apisixRoute(`r${index}`, { ...uses, priority }, { hosts: ['one.test'], paths: [`/${index}`] });
    const world = startReconciler([...web, ...Array.from({ length: 2000 }, (_, index) => route(index))], { plugins });
    expect(world.apply(route(7, 1)).changed).toEqual(['routes ApisixRoute/default/r7/main']);
    expect(counter.runs).toBe(2001);
  });
});

describe('a bad object', () => {
  it('keeps its last good spec serving with current endpoints', () => {
    const bad = apisixRoute('a', BAD_LIMIT);
    const world = startReconciler([...web, apisixRoute('a')]);
    expect(world.apply(bad).changed).toEqual([]);
    expect(world.report(bad)).toMatchObject({ accepted: false, servesLastGood: true });
    expect(world.problems(bad)).toEqual(['error spec.http[0].plugins[0].config.count: must be >= 1']);
    world.apply(slice('web', ['10.0.0.9']), service('web', { clusterIP: '10.1.0.1' }));
    expect(world.only('upstreams').nodes).toMatchObject([{ host: '10.0.0.9' }]);
  });

  it.each([
    ['deleted', (world, good) => world.cache.delete('ApisixRoute/default/a') ?? good.metadata],
    ['replaced by one with another uid', () => ({ uid: 'second' })],
  ])('has no last good spec once it is %s', (_, renew) => {
    const good = apisixRoute('a', {}, {}, { uid: 'first' });
    const world = startReconciler([...web, good]);
    world.apply(apisixRoute('a', BAD_LIMIT, {}, renew(world, good)));
    expect(world.only('routes').closed).toMatch(/count/);
  });

  it('closes each broken rule whose match is readable, and no other', () => {
    const http = [
      rule('healthy'),
      rule('typo', { authentcation: { enable: true } }),
      rule('lost', {}, { host: ['a.test'] }),
      rule('far', {}, { remoteAddrs: ['office'] }),
    ];
    const route = custom('ApisixRoute', 'a', { http });
    const world = startReconciler([...web, route]);
    expect(world.values('routes').map(({ uris, closed, upstream_id }) => [uris[0], !!closed, upstream_id])).toEqual([
      ['/healthy', false, 'Service/default/web:80'],
      ['/typo', true, undefined],
    ]);
    expect(world.problems(route)).toContain(
      'error spec.http[1].authentcation: unknown field; did you mean "authentication"?',
    );
  });

  it('closes only the rule that needs a deleted Secret, even when an older spec serves', () => {
    const token = secret('token', { uri: '/x' });
    const route = () => custom('ApisixRoute', 'a', { http: [rule('open'), rule('guarded', WITH_SECRET)] });
    const world = startReconciler([...web, token, route()]);
    world.apply(apisixRoute('a', BAD_LIMIT));
    expect(world.remove(token).changed).toEqual(['routes ApisixRoute/default/a/guarded']);
    expect(world.value('routes', 'ApisixRoute/default/a/guarded').closed).toMatch(/Secret default\/token is not found/);
    expect(world.problems(route())[1]).toMatch(/^unresolved .*secretRef: in the last good spec, Secret/);
  });

  it('holds an edit back behind the last good spec until its Secret arrives', () => {
    const edit = apisixRoute('a', WITH_SECRET);
    const world = startReconciler([...web, apisixRoute('a')]);
    expect(world.apply(edit).changed).toEqual([]);
    expect(world.report(edit)).toMatchObject({ accepted: true, servesLastGood: true });
    world.apply(secret('token', { uri: '/x' }));
    expect(world.only('routes').plugins).toEqual({ 'proxy-rewrite': { uri: '/x' } });
    expect(world.report(edit)).toMatchObject({ servesLastGood: false, problems: [] });
  });

  it('is rejected alone when its translation throws', () => {
    const thrower = Object.defineProperty(custom('ApisixTls', 't', {}), 'spec', {
      value: {
        get hosts() {
          throw new Error('boom');
        },
      },
    });
    const world = startReconciler([...web, thrower, apisixRoute('a')]);
    expect(world.problems(thrower)).toEqual(['error : could not be translated: boom']);
    expect(world.only('routes').closed).toBeUndefined();
  });

  it('closes a rule alone when a plugin is too deep to examine', () => {
    let config = {};
    for (let depth = 0; depth < 20_000; depth++) config = { config };
    const route = custom('ApisixRoute', 'a', {
      http: [rule('deep', { plugins: [{ name: 'traffic-split', config }] }), rule('next')],
    });
    expect(
      startReconciler([...web, route])
        .values('routes')
        .map(({ closed }) => closed),
    ).toEqual([expect.stringMatching(/could not be checked/), undefined]);
  });

  it('has a bounded number of problems of bounded length', () => {
    const route = apisixRoute('a', {
      plugins: Array.from({ length: 80 }, (_, index) => ({ name: `${index}`.padEnd(2000, 'x') })),
    });
    const { problems } = startReconciler([...web, route]).report(route);
    expect([problems.length, Math.max(...problems.map(({ cause }) => cause.length))]).toEqual([50, 500]);
  });
});

describe('preview', () => {
  it('gives the problems that applying would, and changes nothing', () => {
    const world = startReconciler([...web, apisixRoute('old', {}, {}, createdIn(2020))]);
    const candidate = apisixRoute('new', WITH_SECRET, {}, createdIn(2021));
    const foreseen = world.reconciler.preview(candidate);
    expect(world.reconcile()).toMatchObject({ changes: [], reports: [] });
    world.apply(candidate);
    expect(foreseen).toEqual(world.report(candidate).problems);
    expect(foreseen.map(({ severity }) => severity)).toEqual(['unresolved', 'warning']);
  });

  it('takes an unstamped object for the youngest, and is silent on another class', () => {
    const { reconciler } = startReconciler([...web, apisixRoute('old', {}, {}, createdIn(2020))], { fromFiles: false });
    expect(reconciler.preview(apisixRoute('new'))).toMatchObject([{ cause: expect.stringContaining('default/old') }]);
    expect(reconciler.preview(apisixRoute('old'))).toEqual([]);
    expect(reconciler.preview(custom('ApisixRoute', 'x', { ingressClassName: 'other', http: 7 }))).toEqual([]);
  });

  it("refuses another consumer's credential even to a consumer that would win it", () => {
    const consumer = (username) => item('consumers', { username, plugins: { 'key-auth': { key: 'k' } } });
    const { reconciler } = startReconciler([consumer('zed')]);
    expect(reconciler.preview(consumer('zed'))).toEqual([]);
    expect(reconciler.preview(consumer('amy'))).toMatchObject([
      { field: 'plugins.key-auth', cause: expect.stringContaining('zed') },
    ]);
  });
});
