// What is left out for its class or its kind is named by check, explain and serve.

import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { startBackend } from '../support/backend.ts';
import { startGateway } from '../support/gateway.ts';
import { gateway, gatewayClass, httpRoute, listener } from '../support/gateway-api.ts';
import { ingress, ingressRule, metadata, service } from '../support/objects.ts';
import { runPortico, scratchFolder, startPortico } from '../support/portico.ts';

const N = 'nginx.ingress.kubernetes.io/';
const object = (apiVersion, kind, name, rest = {}) => ({ apiVersion, kind, metadata: metadata(name), ...rest });
const site = (name, ingressClassName, annotations?) =>
  ingress(name, { ingressClassName, rules: [ingressRule(`${name}.test`)] }, { annotations });
const text = (documents) => documents.map((one) => JSON.stringify(one)).join('\n---\n');

const unread = [
  object('gateway.networking.x-k8s.io/v1alpha1', 'XBackendTrafficPolicy', 'modern'),
  object('traefik.io/v1alpha1', 'Middleware', 'guard'),
  object('configuration.konghq.com/v1', 'KongPlugin', 'keys'),
  object('route.openshift.io/v1', 'Route', 'shift'),
  object('networking.internal.knative.dev/v1alpha1', 'Ingress', 'native'),
];
const files = [...unread, site('theirs', 'rival'), site('ours', 'portico'), service('web')];
const others = [object('apps/v1', 'Deployment', 'quiet'), object('serving.knative.dev/v1', 'Service', 'quiet')];

function expectAllNamed(output) {
  const lines = output.split('\n');
  for (const { apiVersion, kind, metadata } of unread)
    expect(lines.filter((line) => line.includes(`${kind} default/${metadata.name}: is passed over`))).toEqual([
      expect.stringContaining(apiVersion),
    ]);
  expect(output).toMatch(/:11: .*Ingress default\/theirs: .*its class is "rival"/);
  expect(output).not.toMatch(/quiet|ours: (not checked|is passed)/);
}

describe('from files', () => {
  it('check names each, and passes', async () => {
    const { stdout, code } = await runPortico(['check', '-'], { input: text([...files, ...others]) });
    expectAllNamed(stdout);
    expect(code).toBe(0);
  });

  it('explain names each, and lists the one that has the host', async () => {
    const cwd = scratchFolder({ 'all.yaml': text([...files, ...others]) });
    const { stdout, stderr } = await runPortico(['explain', 'http://theirs.test/', '--manifests', 'all.yaml'], { cwd });
    expectAllNamed(stderr);
    expect(stdout).toMatch(/Passed over\n {2}Ingress default\/theirs \(all.yaml:11\): its class is "rival"/);
  });

  it('serve logs each once, and explains from its control port', async () => {
    const portico = await startPortico({ documents: files, args: ['--control', '127.0.0.1:0'] });
    portico.apply([...files, site('later', 'rival')]);
    const classes = () => portico.logged('object is passed over').map(({ object }) => object);
    await expect.poll(classes).toEqual(['Ingress default/theirs', 'Ingress default/later']);
    expect(portico.logs.filter(({ msg }) => msg.includes('is passed over: '))).toHaveLength(unread.length);
    const control = `127.0.0.1:${portico.ports.control}`;
    const { stdout } = await runPortico(['explain', 'http://later.test/', '--control', control, '--json']);
    expect(JSON.parse(stdout).passedOver).toMatchObject([{ source: { name: 'later' } }]);
  });

  it.each([
    { annotations: { [`${N}whitelist-source-range`]: ['10.0.0.0/8'] } },
    { annotations: [`${N}whitelist-source-range: 10.0.0.0/8`] },
    { anotations: { [`${N}whitelist-source-range`]: '10.0.0.0/8' } },
  ])('an Ingress whose annotations cannot be read is closed, not left to a wider route: %j', async (written) => {
    const guarded = ingress('guarded', { rules: [ingressRule('shop.test', '/admin')] }, written);
    const gateway = await startGateway([guarded, service('web')]);
    const routes = gateway.reconciler.entities().filter(({ kind }) => kind === 'routes');
    expect(routes).toMatchObject([{ value: { hosts: ['shop.test'], closed: expect.stringContaining('metadata.an') } }]);
    const { stdout, code } = await runPortico(['check', '-'], { input: text([guarded, service('web')]) });
    expect([code, stdout]).toEqual([1, expect.stringContaining('1 error')]);
  });
});

// A stand-in that only lists, for kinds whose CRDs are not in this repository. test/cluster has the real server.
async function checkCluster(objects, { forbidden = '', args = [] } = {}) {
  const plural = (kind) => `${kind.toLowerCase().replace(/cy$/, 'cie').replace(/xy$/, 'xie').replace(/s$/, 'se')}s`;
  const server = await startBackend(({ url }) => {
    const [path] = url.split('?');
    const items = objects.filter(({ apiVersion, kind }) => path.endsWith(`/${apiVersion}/${plural(kind)}`));
    if (path.endsWith(`/${forbidden}`)) return { status: 403, body: '{}' };
    return { body: JSON.stringify({ metadata: { resourceVersion: '1' }, items }) };
  });
  const kubeconfig = {
    clusters: [{ name: 'c', cluster: { server: `http://127.0.0.1:${server.port}`, 'insecure-skip-tls-verify': true } }],
    users: [{ name: 'u', user: {} }],
    contexts: [{ name: 'c', context: { cluster: 'c', user: 'u' } }],
    'current-context': 'c',
  };
  const file = join(scratchFolder({ config: JSON.stringify(kubeconfig) }), 'config');
  const { stdout, stderr, code } = await runPortico(['check', '--cluster', '--json', '--kubeconfig', file, ...args]);
  const report = JSON.parse(stdout);
  const verdicts = Object.fromEntries(report.objects.map(({ name, verdict }) => [name, verdict]));
  return { ...report, verdicts, stderr, code };
}

describe('check --cluster', () => {
  it('names other classes and the Gateway API, and warns of what it may not list', async () => {
    const objects = [
      ...[site('theirs', 'rival'), site('classless', undefined), site('ours', 'portico'), service('web')],
      object('gateway.networking.k8s.io/v1', 'HTTPRoute', 'modern'),
      object('gateway.networking.k8s.io/v1alpha2', 'TCPRoute', 'raw'),
    ];
    expect(await checkCluster(objects, { forbidden: 'grpcroutes' })).toMatchObject({
      code: 0,
      verdicts: { ours: 'works' },
      passedOver: [
        { name: 'modern', cause: expect.stringContaining('no Gateway') },
        { name: 'classless', cause: expect.stringContaining('no class') },
        { name: 'theirs', cause: expect.stringContaining('"rival"') },
        { name: 'raw', kind: 'TCPRoute' },
      ],
      stderr: expect.stringContaining('may not list grpcroutes'),
    });
  });

  it("judges the Gateways of APISIX's classes, and names the flag that takes them over", async () => {
    const controllerName = 'apisix.apache.org/apisix-ingress-controller';
    const objects = [
      gatewayClass('apisix', controllerName),
      gateway('edge', [listener('http')], { gatewayClassName: 'apisix' }),
    ];
    expect(await checkCluster([...objects, httpRoute('site'), service('web')])).toMatchObject({
      controllerNames: ['portico.dev/gateway-controller', controllerName],
      verdicts: { apisix: 'works', edge: 'works', site: 'works' },
    });
  });

  it('does not say that an object works as it is if it would lose a guard', async () => {
    const alpha = (kind, name, spec) => object('apisix.apache.org/v1alpha1', kind, name, { spec });
    const apisixClass = (name, parameters?) =>
      object('networking.k8s.io/v1', 'IngressClass', name, {
        spec: { controller: 'apisix.apache.org/apisix-ingress-controller', parameters },
      });
    const objects = [
      service('web'),
      site('ignored', 'apisix', { [`${N}whitelist-source-range`]: '10.0.0.0/8' }),
      site('foreign', 'portico', { 'konghq.com/plugins': 'keys' }),
      site('narrowed', 'apisix'),
      alpha('HTTPRoutePolicy', 'policy', { targetRefs: [{ kind: 'Ingress', name: 'narrowed' }], vars: ['x'] }),
      ...[
        site('proxied', 'inner'),
        apisixClass('inner', { apiGroup: 'apisix.apache.org', kind: 'GatewayProxy', name: 'proxy' }),
      ],
      alpha('GatewayProxy', 'proxy', { plugins: [{ name: 'kay-auth', enabled: true }] }),
      ...[site('reread', 'outer', { [`${N}ssl-redirect`]: 'false' }), apisixClass('outer')],
      object('apisix.apache.org/v2beta3', 'ApisixRoute', 'old'),
      site('listed', 'nginx'),
      object('v1', 'ConfigMap', 'ingress-nginx-controller', { data: { 'whitelist-source-range': '10.0.0.0/8' } }),
    ];
    expect((await checkCluster(objects)).verdicts).toEqual({
      ...{ ignored: 'differs', foreign: 'differs', narrowed: 'differs', policy: 'change', proxied: 'differs' },
      ...{ proxy: 'change', reread: 'differs', old: 'change', listed: 'differs', 'ingress-nginx-controller': 'change' },
    });
    const named = await checkCluster(objects, { args: ['--nginx-configmap', 'default/ingress-nginx-controller'] });
    expect(named.verdicts).toMatchObject({ listed: 'works', 'ingress-nginx-controller': 'works' });
  });
});
