import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { createCatalog } from '../../src/cli/catalog.ts';
import { custom, ingress, ingressRule, secret, service } from '../support/objects.ts';
import { startReconciler } from '../support/reconciler.ts';
import { configMap, loose, startSites } from './nginx/support.ts';

const N = 'nginx.ingress.kubernetes.io/';
const A = 'k8s.apisix.apache.org/';
const classes = { ingressClasses: ['portico', 'apisix'], nginxClasses: ['nginx'] };
const catalog = createCatalog({ pluginAttributes: {}, pluginEnv: [] });
const ingressClass = (name, annotations = {}) => ({
  apiVersion: 'networking.k8s.io/v1',
  kind: 'IngressClass',
  metadata: { name, namespace: '', annotations },
  spec: { controller: 'portico.dev/ingress-controller' },
});
const site = (ingressClassName, annotations, rule = ingressRule('site.test', '/', 'Prefix', 'a')) =>
  ingress('site', { ingressClassName, rules: [rule] }, { annotations });

function translated(className, annotations, others = [], options = {}) {
  const object = site(className, annotations);
  const world = startReconciler([service('a'), object, ...others], { catalog, ...classes, ...options });
  const [route] = world.values('routes');
  const problems = world.problems(object).map((text) => text.replace('metadata.annotations.', ''));
  return { route, problems, isClosed: route?.closed !== undefined, plugins: Object.keys(route?.plugins ?? {}) };
}

const allowList = { [`${N}whitelist-source-range`]: '10.0.0.0/8' };

describe("ingress-nginx's annotations", () => {
  it.each(['portico', 'edge', undefined])('guard an Ingress of class %s', async (className) => {
    const documents = (range) => [ingressClass('edge'), site(className, { [`${N}whitelist-source-range`]: range })];
    const sites = await startSites(documents('10.0.0.0/8'), { ...classes, nginxClasses: [] });
    expect(await sites.who('site.test/')).toBe(403);
    sites.apply(documents('127.0.0.0/8'));
    expect([await sites.who('site.test/'), sites.said()]).toEqual(['a', []]);
  });

  it('guard an Ingress with no class even if apisix is the default', () => {
    const byDefault = ingressClass('apisix', { 'ingressclass.kubernetes.io/is-default-class': 'true' });
    expect(translated(undefined, allowList, [byDefault], { fromFiles: false }).plugins).toContain('ip-restriction');
  });

  it('each get a warning under apisix, and have no effect', () => {
    const annotations = { ...allowList, [`${N}server-snippet`]: 'deny all;' };
    expect(translated('apisix', annotations, [ingressClass('apisix')])).toMatchObject({
      plugins: [],
      isClosed: false,
      problems: Object.keys(annotations).map((key) => expect.stringMatching(`^warning ${key}: has no effect under`)),
    });
  });

  it("leave an Ingress without them to APISIX's reading", () => {
    expect(translated('portico', {})).toMatchObject({ plugins: [], problems: [] });
  });

  it('are reported when a guard is empty', () => {
    expect(translated('portico', { [`${N}auth-url`]: '' }).problems).toEqual([
      `warning ${N}auth-url: is empty, so it guards nothing; fill it in`,
    ]);
  });

  it("turn APISIX's wildcard path into plain text, with a warning", async () => {
    const rule = { host: 'site.test', http: { paths: [loose('/admin/*')] } };
    const sites = await startSites([site('portico', allowList, rule)], classes);
    expect(sites.said()).toEqual([expect.stringMatching(/path: is read as plain text/)]);
  });
});

describe("ingress-nginx's ConfigMap", () => {
  const others = [configMap('nginx', { 'whitelist-source-range': '10.0.0.0/8' })];
  const options = { nginxConfigMap: { namespace: 'default', name: 'nginx' } };

  it('guards each Ingress in its dialect', () => {
    const { route } = translated('portico', { [`${N}ssl-redirect`]: 'false' }, others, options);
    expect(route.plugins['ip-restriction']).toEqual({ whitelist: ['10.0.0.0/8'] });
  });

  it('is named on an Ingress of class portico that it does not guard', () => {
    expect(translated('portico', {}, others, options).problems).toEqual([
      expect.stringMatching(/^warning --nginx-configmap data.whitelist-source-range: does not guard this Ingress/),
    ]);
    expect(translated('apisix', {}, others, options).problems).toEqual([]);
  });
});

describe.each(['portico', 'apisix', 'nginx', undefined])('with both dialects under class %s', (className) => {
  it('the guards of both apply', async () => {
    const documents = (range) => [
      site(className, { [`${N}whitelist-source-range`]: range, [`${A}auth-type`]: 'keyAuth' }),
      custom('ApisixConsumer', 'ann', { authParameter: { keyAuth: { value: { key: 'open' } } } }),
    ];
    const sites = await startSites(documents('127.0.0.0/8'), classes);
    const withKey = () => sites.who('site.test/', { headers: { apikey: 'open' } });
    expect([await sites.who('site.test/'), await withKey(), sites.said()]).toEqual([401, 'a', []]);
    sites.apply(documents('10.0.0.0/8'));
    expect(await withKey()).toBe(403);
  });

  it('two address lists serve if they agree, and close the Ingress if not', () => {
    const beside = (range) => translated(className, { ...allowList, [`${A}allowlist-source-range`]: range });
    expect(beside('10.0.0.0/8')).toMatchObject({ isClosed: false, problems: [] });
    expect(beside('10.1.0.0/16')).toMatchObject({
      isClosed: true,
      problems: [expect.stringMatching(/^error .*list-source-range: needs the plugin ip-restriction/)],
    });
  });

  it('a plugin config applies, and closes the Ingress if one of its plugins would be hidden', () => {
    const holding = (name, config) =>
      translated(className, { ...allowList, [`${A}plugin-config-name`]: 'set' }, [
        custom('ApisixPluginConfig', 'set', { plugins: [{ name, enable: true, config }] }),
      ]);
    expect(holding('key-auth', {})).toMatchObject({
      isClosed: false,
      route: { plugin_config_id: 'ApisixPluginConfig/default/set' },
    });
    expect(holding('ip-restriction', { blacklist: ['10.0.0.1'] }).isClosed).toBe(true);
    const limited = holding('client-control', { max_body_size: 5 });
    expect([limited.isClosed, limited.problems.length]).toEqual([false, className === 'apisix' ? 0 : 1]);
    expect(translated(className, { ...allowList, [`${A}plugin-config-name`]: 'absent' }).isClosed).toBe(true);
  });

  it('what does not apply is named', () => {
    const { problems } = translated(className, { [`${N}proxy-body-size`]: '2m', [`${A}enable-cors`]: 'true' });
    const ignored = className === 'apisix' ? `${N}proxy-body-size` : `${A}enable-cors`;
    expect(problems).toEqual([expect.stringMatching(`^warning ${ignored}: has no effect`)]);
  });

  it('any choice of guards is enforced whole, or closes the Ingress', () => {
    const guards = [
      ['ip-restriction', { [`${N}denylist-source-range`]: '10.0.0.1' }, '10.0.0.1'],
      ['htpasswd-auth', { [`${N}auth-type`]: 'basic', [`${N}auth-secret`]: 'users' }, 'ann'],
      ['external-auth', { [`${N}auth-url`]: 'http://first.test' }, 'first.test'],
      ['client-limits', { [`${N}limit-rps`]: '7' }, '7'],
      ['none', { [`${N}server-snippet`]: 'js_content deny;' }, 'deny'],
      ['ip-restriction', { [`${A}blocklist-source-range`]: '10.0.0.2' }, '10.0.0.2'],
      ['key-auth', { [`${A}auth-type`]: 'keyAuth' }, '{'],
      ['forward-auth', { [`${A}auth-uri`]: 'http://second.test' }, 'second.test'],
      ['fault-injection', { [`${A}http-block-methods`]: 'PUT' }, 'PUT'],
    ];
    const both = { [`${N}ssl-redirect`]: 'false', [`${A}enable-websocket`]: 'true' };
    const users = secret('users', { auth: 'ann:{PLAIN}open' });
    fc.assert(
      fc.property(fc.subarray(guards), (chosen) => {
        const annotations = Object.assign({}, both, ...chosen.map(([, written]) => written));
        const { route, isClosed, problems } = translated(className, annotations, [users]);
        expect(isClosed).toBe(problems.some((text) => text.startsWith('error')));
        for (const [plugin, , mark] of isClosed ? [] : chosen)
          expect(JSON.stringify(route.plugins[plugin])).toContain(mark);
      }),
      { numRuns: 50 },
    );
  });
});

it("closes what cannot take the other dialect's guard", () => {
  const keyAuth = { [`${A}auth-type`]: 'keyAuth' };
  expect(translated('apisix', { ...keyAuth, [`${N}auth-tls-secret`]: 'ca' }).isClosed).toBe(true);
  expect(translated('portico', { ...keyAuth, [`${N}canary`]: 'true' }).problems[0]).toMatch(/^error .*guard a canary/);
  const world = startReconciler([service('a'), site('portico', { ...keyAuth, [`${N}ssl-passthrough`]: 'true' })], {
    catalog,
    ...classes,
  });
  expect(world.only('stream_routes').closed).toMatch(/beside ssl-passthrough/);
});

describe('an annotation that neither dialect reads', () => {
  const guards = [
    'ingress.kubernetes.io/whitelist-source-range',
    'ingress.kubernetes.io/auth-url',
    'example.com/whitelist-source-range',
    'nginx.ingress.kubernets.io/auth-url',
    `${N}whitelist-source-ranges`,
    `${N}auth-uri`,
    `${N}ip-whitelist`,
    `${A}whitelist-source-range`,
    `${A}auth-typ`,
  ];

  it.each(guards)('%s closes an Ingress of our own class, and gets a warning under those of others', (key) => {
    for (const className of ['portico', undefined]) {
      const { isClosed, problems } = translated(className, { [key]: 'x' });
      expect([isClosed, problems[0]]).toEqual([true, expect.stringContaining(`error ${key}: `)]);
    }
    const { isClosed, problems } = translated('apisix', { [key]: 'x' });
    expect([isClosed, problems[0]]).toEqual([false, expect.stringContaining(`warning ${key}: guards nothing`)]);
    expect(translated('nginx', { [key]: 'x' }).isClosed).toBe(key.startsWith('ingress.kubernetes.io/'));
  });

  it.each([
    'traefik.ingress.kubernetes.io/router.middlewares',
    'haproxy.org/allow-list',
    'haproxy-ingress.github.io/oauth',
    'konghq.com/plugins',
    'nginx.org/basic-auth-secret',
    'nginx.com/jwt-key',
    'alb.ingress.kubernetes.io/inbound-cidrs',
  ])("%s, another controller's own guard, gets a warning that it guards nothing", (key) => {
    expect(translated('portico', { [key]: 'x' })).toMatchObject({
      isClosed: false,
      problems: [expect.stringContaining(`warning ${key}: guards nothing`)],
    });
  });

  it.each([
    ['traefik.ingress.kubernetes.io/router.priority', '1'],
    ['alb.ingress.kubernetes.io/auth-type', 'none'],
    ['alb.ingress.kubernetes.io/ssl-policy', 'modern'],
    ['ingress.kubernetes.io/ssl-redirect', 'true'],
    [`${N}auth-signn`, 'https://login.test'],
    [`${A}proxy-body-size`, '1m'],
  ])('%s only gets a warning', (key, value) => {
    expect(translated('portico', { [key]: value })).toMatchObject({
      isClosed: false,
      problems: [expect.stringContaining(`warning ${key}: `)],
    });
  });

  it('is no news if it is not meant for an ingress controller', () => {
    const keys = [
      'cert-manager.io/cluster-issuer',
      'kubernetes.io/tls-acme',
      'ingress.kubernetes.io/url-map',
      'author',
    ];
    expect(translated('portico', Object.fromEntries(keys.map((key) => [key, 'x']))).problems).toEqual([]);
  });

  it('serves if a guard that is read says the same, or if it is waived', () => {
    const legacy = (range) => ({ ...allowList, 'ingress.kubernetes.io/whitelist-source-range': range });
    expect(translated('portico', legacy('10.0.0.0/8')).isClosed).toBe(false);
    expect(translated('portico', legacy('10.1.0.0/16')).isClosed).toBe(true);
    const misspelt = { [`${N}ip-whitelist`]: '10.0.0.0/8' };
    expect(translated('portico', misspelt, [], { nginxWaivers: ['ip-whitelist'] })).toMatchObject({
      isClosed: false,
      problems: expect.arrayContaining([expect.stringContaining('is waived')]),
    });
  });
});
