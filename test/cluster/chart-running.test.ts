// Portico as the chart runs it: with the Deployment's own arguments, ports, volumes and account.
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { ADMIN_KEY, adminClient } from '../support/admin.ts';
import { send } from '../support/client.ts';
import { apisixRoute, custom, ingress, ingressRule, secret, service, slice } from '../support/objects.ts';
import { release, restrictedNamespace } from './support/chart.ts';
import { type Cluster, podAddress, startCluster } from './support/cluster.ts';
import { inspector, named, SLOWLY } from './support/inspect.ts';
import { runDeployment } from './support/kubelet.ts';
import { namespace, type Pod, sliceOf, startPod } from './support/pods.ts';

vi.setConfig({ testTimeout: 240_000 });

const BALANCER = [{ ip: '192.0.2.1' }];
const badPlugins = [{ name: 'limit-count', enable: true, config: { count: 0, time_window: 1 } }];
let cluster: Cluster;
let kube: ReturnType<typeof inspector>;
let backend: Pod;

beforeAll(async () => {
  cluster = await startCluster();
  kube = inspector(cluster);
  backend = await startPod('web');
  const withService = (name) => [namespace(name), service(`${name}/web`), sliceOf(`${name}/web`, [backend])];
  await cluster.apply([
    ...['edge', 'narrow', 'guard', 'steered'].map(restrictedNamespace),
    ...['a', 'b', 'c'].flatMap(withService),
  ]);
}, 300_000);
afterAll(async () => {
  backend?.stop();
  await cluster?.stop();
});

async function install(space: string, values: object) {
  await release(cluster, 'install', `${space}/portico`, values);
  onTestFinished(() => cluster.helm('uninstall', 'portico', '-n', space), 120_000);
  await cluster.kubectl('wait', '--for=condition=Established', 'crd', '--all');
  await kube.setStatus(service(`${space}/portico`), { loadBalancer: { ingress: BALANCER } });
}

const site = (id, host) => ingress(id, { ingressClassName: 'portico', rules: [ingressRule(host)] });
const route = (id, host, rest = {}) => apisixRoute(id, rest, { hosts: [host], paths: ['/*'] });
const statusAt = (port, sent) => expect.poll(async () => (await send(port, sent)).status);
const accepted = (object) => expect.poll(async () => (await kube.conditions(object)).Accepted, SLOWLY);
const portOf = (container, name) => container.ports.find((port) => port.name === name).containerPort;

/** The port of the pod that a port of a Service leads to. */
async function behind(id, port, container) {
  const { spec } = await kube.get(...named(service(id)));
  return portOf(container, spec.ports.find((one) => one.port === port).targetPort);
}

test('serves, publishes its address and passes its probes, with the settings of the values', async () => {
  await install('edge', {
    config: {
      plugins: ['proxy-cache'],
      plugin_attr: { 'proxy-cache': { zones: [{ name: 'mine', memory_size: '1m', disk_size: '8m' }] } },
    },
    streams: [{ protocol: 'tcp', port: 7000, servicePort: 70 }],
    trustedProxies: ['127.0.0.1'],
    tenancy: 'strict',
    'shutdown.delaySeconds': 1,
  });
  const plugin = (name, config = {}) => ({ plugins: [{ name, enable: true, config }] });
  const stream = {
    name: 's',
    protocol: 'TCP',
    match: { ingressPort: 7000 },
    backend: { serviceName: 'web', servicePort: 80 },
  };
  const [web, unlisted, intruder] = [
    site('a/web', 'a.test'),
    route('a/cors', 'cors.test', plugin('cors')),
    route('b/late', 'a.test'),
  ];
  const cached = route('a/cached', 'cached.test', plugin('proxy-cache', { cache_zone: 'mine' }));
  await cluster.apply([web, unlisted, cached, custom('ApisixRoute', 'a/stream', { stream: [stream] })]);
  const portico = await runDeployment(cluster, 'edge/portico');
  const { container } = portico;
  const [http, https, tcp] = await Promise.all([80, 443, 70].map((port) => behind('edge/portico', port, container)));

  for (const { httpGet } of [container.startupProbe, container.livenessProbe, container.readinessProbe])
    await statusAt(portOf(container, httpGet.port), httpGet.path).toBe(200);
  const { json } = await send(http, { host: 'a.test', headers: { 'x-forwarded-proto': 'https' } });
  expect(json).toMatchObject({ pod: 'web', headers: { 'x-forwarded-proto': 'https' } });
  await statusAt(https, { host: 'a.test', tls: {} }).toBe(200);
  await statusAt(tcp, '/').toBe(200);
  // The zone is on disk, and nothing but /tmp can be written.
  await expect.poll(async () => (await send(http, { host: 'cached.test' })).headers['apisix-cache-status']).toBe('HIT');
  await expect.poll(() => kube.addresses(web), SLOWLY).toEqual(BALANCER);
  await accepted(unlisted).toMatchObject({ status: 'False', message: expect.stringContaining('cors') });
  await cluster.apply(intruder);
  await accepted(intruder).toMatchObject({ status: 'False', message: expect.stringContaining('a.test') });
  expect((await kube.get('lease', 'portico', '-n', 'edge')).spec.holderIdentity).toMatch(/^portico-0_/);

  expect(await portico.stop()).toBe(0);
  expect(JSON.stringify(portico.logs)).not.toMatch(/forbidden/);
});

test('with watchNamespaces, it serves those and may read only its own namespace besides', async () => {
  await install('narrow', { watchNamespaces: ['a', 'b'] });
  const [inside, outside, bad] = [
    site('b/in', 'in.test'),
    site('c/out', 'out.test'),
    route('b/bad', 'bad.test', { plugins: badPlugins }),
  ];
  await cluster.apply([outside, inside, bad, secret('narrow/private', { a: 'b' })]);
  const portico = await runDeployment(cluster, 'narrow/portico');
  await statusAt(portico.ports.http, { host: 'in.test' }).toBe(200);
  await statusAt(portico.ports.http, { host: 'out.test' }).toBe(404);
  await expect.poll(() => kube.addresses(inside), SLOWLY).toEqual(BALANCER);
  await expect.poll(() => kube.events(bad), SLOWLY).toEqual([expect.stringMatching(/^InvalidSpec/)]);

  const rights = async (account, space) => {
    const table = await cluster.kubectl(
      'auth',
      'can-i',
      '--list',
      '-n',
      space,
      `--as=system:serviceaccount:${account}`,
    );
    return table.split('\n').map((line) => line.trim().replace(/ +/g, ' '));
  };
  const anyones = await rights('narrow:other', 'c');
  const granted = async (space) => (await rights('narrow:portico', space)).filter((line) => !anyones.includes(line));
  expect(await granted('a')).toContain('secrets [] [] [list watch]');
  // Cluster-wide rights would show in any namespace.
  expect(await granted('c')).toEqual([]);
  expect((await granted('narrow')).sort()).toEqual([
    'leases.coordination.k8s.io [] [] [create]',
    'leases.coordination.k8s.io [] [portico] [get update]',
    'secrets [] [] [list watch create update delete]',
    'services [] [portico] [list watch]',
  ]);
});

test('with admin.enabled, its account can create, change and delete stored objects', async () => {
  await cluster.apply(secret('steered/keys', { keys: ADMIN_KEY }));
  await install('steered', { watchNamespaces: ['a'], admin: { enabled: true, keySecret: 'keys' } });
  const portico = await runDeployment(cluster, 'steered/portico');
  const call = adminClient(await behind('steered/portico-admin', 9180, portico.container));
  const upstream = { nodes: { [`${backend.address}:8080`]: 1 } };
  expect((await call('PUT', '/routes/r', { uri: '/', upstream })).status).toBe(201);
  expect((await call('PATCH', '/routes/r', { uri: '/moved' })).status).toBe(200);
  expect((await portico.send('/moved')).status).toBe(200);
  expect((await call('DELETE', '/routes/r')).status).toBe(200);
  expect((await call('DELETE', '/routes/r')).status).toBe(404);
});

test('the webhook refuses a bad route, warns of a missing Service, and cannot lock the cluster out', async () => {
  const held = route('a/held', 'held.test');
  held.metadata.finalizers = ['example.com/hold'];
  await cluster.apply(held);
  await install('guard', {
    webhook: { enabled: true, failurePolicy: 'Fail', timeoutSeconds: 30, excludedNamespaces: ['c'] },
  });
  const portico = await runDeployment(cluster, 'guard/portico');
  const ports = [{ name: 'webhook', port: await behind('guard/portico-webhook', 443, portico.container) }];
  await cluster.apply(slice('guard/portico-webhook', [podAddress(200)], { ports }));
  const attempt = (object, ...flags) => cluster.apply(object, ...flags).catch(({ stderr }) => stderr);
  const bad = (space) => route(`${space}/refused`, 'refused.test', { plugins: badPlugins });
  const refusal = /denied the request: spec\.http\[0\]\.plugins\[0\]\.config\.count: must be > 0/;

  await expect.poll(() => attempt(bad('a'), '--dry-run=server'), SLOWLY).toMatch(refusal);
  expect(await attempt(bad('a'))).toMatch(refusal);
  expect(await attempt(bad('guard'))).toMatch(refusal);
  expect(await attempt(bad('c'))).toContain('created');
  expect(await attempt(route('a/good', 'good.test'), '--warnings-as-errors')).toContain('created');
  const early = route('a/early', 'early.test', { backends: [{ serviceName: 'later', servicePort: 80 }] });
  expect(await attempt(early, '--warnings-as-errors')).toMatch(/^Warning: .*a\/later/);
  await statusAt(portico.ports.http, { host: 'early.test' }).toBe(503);

  await portico.stop('SIGKILL');
  expect(await attempt(route('a/down', 'down.test'))).toContain('failed calling webhook');
  await cluster.apply([site('kube-system/vital', 'k.test'), site('guard/vital', 'g.test'), service('a/unrelated')]);
  await cluster.kubectl('delete', ...named(held), '--wait=false');
  await cluster.kubectl('patch', ...named(held), '--type=merge', '--patch={"metadata":{"finalizers":null}}');
  await expect(kube.get(...named(held))).rejects.toThrow('NotFound');
});
