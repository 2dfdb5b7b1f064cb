import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { KINDS } from '../../src/kinds/index.ts';
import { KubeClient, KubeError } from '../../src/kube/client.ts';
import { KubernetesSource } from '../../src/sources/cluster/source.ts';
import { recordingCache, recordingLog } from '../sources/support.ts';
import { gateway, gatewayClass, gatewayObject, listener } from '../support/gateway-api.ts';
import { type Cluster, podAddress, startCluster } from './support/cluster.ts';

let cluster: Cluster;
beforeAll(async () => {
  cluster = await startCluster();
});
afterAll(() => cluster?.stop());

const object = (kind, namespace, name, rest = {}, labels?) => ({
  apiVersion: 'v1',
  kind,
  metadata: { name, namespace, labels },
  ...rest,
});
const namespace = (name) => object('Namespace', undefined, name);
const service = (space, name, port = 80) => object('Service', space, name, { spec: { ports: [{ port }] } });
const pod = (space, name) =>
  object('Pod', space, name, { spec: { containers: [{ name: 'c', image: 'i' }] } }, { v: '1' });

async function connect(kubeconfig = cluster.kubeconfig) {
  const client = await KubeClient.connect({ kubeconfig });
  onTestFinished(() => client.close());
  return client;
}

async function watch(namespaces, { client = undefined, tuning = {}, allConfigMaps = false } = {}) {
  const recorded = recordingCache();
  const log = recordingLog();
  const source = new KubernetesSource({
    client: client ?? (await connect()),
    namespaces,
    allConfigMaps,
    cache: recorded.cache,
    log,
    tuning,
  });
  onTestFinished(() => source.stop());
  await source.start();
  const warnings = (text) => log.lines.filter((line) => line.startsWith('warn') && line.includes(text));
  return { ...recorded, source, warnings };
}

test('lists in pages, then follows edits and deletions', async () => {
  const names = ['a', 'b', 'c', 'd', 'e'];
  await cluster.apply([namespace('pages'), names.map((name) => service('pages', name))]);
  const client = await connect();
  const list = vi.spyOn(client, 'list');
  const seen = await watch(['pages'], { client, tuning: { pageSize: 2 } });
  expect(seen.names()).toEqual(names);
  expect(list.mock.calls.filter(([{ kind }]) => kind === 'Service')).toHaveLength(3);

  await cluster.apply(service('pages', 'a', 81));
  await cluster.kubectl('-n', 'pages', 'delete', 'service', 'b');
  await expect.poll(() => seen.changes.slice(5)).toEqual(['~Service/pages/a', '-Service/pages/b']);
  const cached = seen.cache.get('Service/pages/a');
  expect(cached).toMatchObject({ apiVersion: 'v1', kind: 'Service', spec: { ports: [{ port: 81 }] } });
  expect(JSON.stringify(cached)).not.toMatch(/managedFields|last-applied|sessionAffinity/);
});

test('watches every namespace when none is named', async () => {
  const slice = {
    ...object('EndpointSlice', 'anywhere', 's', {
      addressType: 'IPv4',
      endpoints: [{ addresses: [podAddress(0)], nodeName: 'n', zone: 'z' }],
    }),
    apiVersion: 'discovery.k8s.io/v1',
  };
  await cluster.apply([namespace('anywhere'), slice]);
  const { cache } = await watch([]);
  expect(cache.get('EndpointSlice/anywhere/s').endpoints).toEqual([
    { addresses: ['10.244.0.10'], conditions: {}, nodeName: 'n' },
  ]);
});

test('leaves out Helm and token Secrets, and ConfigMaps with no label of ours unless all are asked for', async () => {
  const token = object('Secret', 'few', 'token', { type: 'kubernetes.io/service-account-token' });
  token.metadata.annotations = { 'kubernetes.io/service-account.name': 'default' };
  await cluster.apply([
    namespace('few'),
    token,
    object('Secret', 'few', 'release', { type: 'helm.sh/release.v1' }),
    object('Secret', 'few', 'key', { stringData: { key: 'hi' } }),
    object('ConfigMap', 'few', 'plain'),
    object('ConfigMap', 'few', 'proto', {}, { 'portico.dev/proto': 'true' }),
    object('ConfigMap', 'few', 'watched', {}, { 'portico.dev/watch': '' }),
  ]);
  const { names, cache } = await watch(['few']);
  expect(names()).toEqual(['key', 'proto', 'watched']);
  expect((await watch(['few'], { allConfigMaps: true })).names()).toEqual(['key', 'plain', 'proto', 'watched']);
  expect(cache.get('Secret/few/key').data).toEqual({ key: 'aGk=' });

  await cluster.kubectl('-n', 'few', 'label', 'configmap', 'watched', 'portico.dev/proto=now');
  await cluster.kubectl('-n', 'few', 'label', 'configmap', 'proto', 'portico.dev/proto-');
  await expect.poll(names).toEqual(['key', 'watched']);
  expect(cache.get('ConfigMap/few/watched').metadata.labels['portico.dev/proto']).toBe('now');
});

test('watches the labels of Pods, only where they are wanted', async () => {
  await cluster.apply(
    ['p1', 'p2'].flatMap((name) => [namespace(name), object('ServiceAccount', name, 'default'), pod(name, name)]),
  );
  const { source, cache, names, changes } = await watch(['p1', 'p2']);
  expect(names()).toEqual([]);
  await source.wantPods(new Set(['p1']));
  expect([...cache.values()]).toEqual([object('Pod', 'p1', 'p1', {}, { v: '1' })]);

  await cluster.kubectl('-n', 'p1', 'patch', 'pod', 'p1', '--subresource=status', '-p', '{"status":{"message":"m"}}');
  await cluster.kubectl('-n', 'p1', 'label', 'pod', 'p1', 'v=2', '--overwrite');
  await expect.poll(() => cache.get('Pod/p1/p1').metadata.labels).toEqual({ v: '2' });
  await source.wantPods(new Set(['p2']));
  expect(changes).toEqual(['+Pod/p1/p1', '~Pod/p1/p1', '-Pod/p1/p1', '+Pod/p2/p2']);
});

test('starts with a Role alone, warning of what it may not read', async () => {
  await cluster.apply([namespace('own'), object('ServiceAccount', 'own', 'portico'), service('own', 'mine')]);
  await cluster.apply(`
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: {name: read, namespace: own}
rules:
  - {verbs: [list, watch], apiGroups: [""], resources: [services, secrets, configmaps]}
  - {verbs: [list, watch], apiGroups: [networking.k8s.io, discovery.k8s.io, apisix.apache.org], resources: ["*"]}
`);
  await cluster.kubectl('-n', 'own', 'create', 'rolebinding', 'read', '--role=read', '--serviceaccount=own:portico');
  const token = (await cluster.kubectl('-n', 'own', 'create', 'token', 'portico')).trim();
  const { source, names, warnings } = await watch(['own'], { client: await connect(cluster.kubeconfigFor({ token })) });
  expect(names()).toEqual(['mine']);
  expect(warnings('RBAC does not allow reading ingressclasses')).toHaveLength(1);
  await source.wantPods(new Set(['own']));
  expect(warnings('pods is forbidden')).toHaveLength(1);
});

test('warns once of a missing CRD, and picks it up when it arrives', async () => {
  await cluster.apply([namespace('late'), namespace('later')]);
  const { source, cache, warnings } = await watch(['late', 'later']);
  const watched = () => source.watchAges().map(({ kind }) => kind);
  expect(watched()).not.toContain('ApisixRoute');

  const { group, version, kind, plural, scope } = KINDS.ApisixRoute;
  const schema = { openAPIV3Schema: { type: 'object', 'x-kubernetes-preserve-unknown-fields': true } };
  await cluster.apply({
    apiVersion: 'apiextensions.k8s.io/v1',
    kind: 'CustomResourceDefinition',
    metadata: { name: `${plural}.${group}` },
    spec: { group, scope, names: { kind, plural }, versions: [{ name: version, served: true, storage: true, schema }] },
  });
  await expect.poll(watched).toContain('ApisixRoute');
  await cluster.apply({ ...object(kind, 'late', 'r', { spec: { http: [] } }), apiVersion: `${group}/${version}` });
  await expect
    .poll(() => cache.get('ApisixRoute/late/r'))
    .toMatchObject({ metadata: { generation: 1 }, spec: { http: [] } });
  expect(warnings('apisixroutes')).toHaveLength(1);
});

test('keeps everything while the API server is away, then applies what it missed as one diff', async () => {
  await cluster.apply([namespace('away'), ['same', 'edited', 'gone'].map((name) => service('away', name))]);
  // The source is held back until the edits are made and compacted away, so that only a new list can show them.
  const client = await connect();
  const realWatch = client.watch.bind(client);
  let held = false;
  client.watch = (kind, options) =>
    held ? Promise.reject(new KubeError(0, 'Unreachable', 'held')) : realWatch(kind, options);
  const { turns, names, warnings } = await watch(['away'], { client });

  await cluster.killApiServer();
  await expect.poll(() => warnings('ECONNREFUSED').length).toBeGreaterThan(0);
  held = true;
  await cluster.startApiServer();
  await cluster.apply([service('away', 'edited', 81), service('away', 'new')]);
  await cluster.kubectl('-n', 'away', 'delete', 'service', 'gone');
  await cluster.compact();
  await cluster.killApiServer();
  await cluster.startApiServer();
  expect(names()).toEqual(['edited', 'gone', 'same']);

  held = false;
  await expect
    .poll(() => turns.slice(1))
    .toEqual([['~Service/away/edited', '+Service/away/new', '-Service/away/gone']]);
  await cluster.apply(service('away', 'after'));
  await expect.poll(names).toContain('after');
}, 300_000);

test('the client creates, reads, replaces, patches and deletes, and reports statuses', async () => {
  const client = await connect();
  const { Service } = KINDS;
  const target = { namespace: 'default', name: 'written' };
  const created = await client.create(Service, {
    metadata: target,
    spec: { type: 'LoadBalancer', ports: [{ port: 80 }] },
  });
  await expect(client.create(Service, service('default', 'written'))).rejects.toMatchObject({
    status: 409,
    reason: 'AlreadyExists',
  });
  await client.replace(Service, { ...created, metadata: { ...created.metadata, labels: { a: '1' } } });
  await expect(client.replace(Service, created)).rejects.toMatchObject({ status: 409, reason: 'Conflict' });

  await client.patch(
    Service,
    target,
    { status: { loadBalancer: { ingress: [{ hostname: 'lb.test' }] } } },
    { subresource: 'status' },
  );
  await client.patch(Service, target, [{ op: 'add', path: '/metadata/labels/b', value: '2' }], { type: 'json' });
  await client.patch(Service, target, object('Service', 'default', 'written', {}, { c: '3' }), { type: 'apply' });
  await client.patch(Service, target, { metadata: { labels: { d: '4' } } }, { dryRun: true });
  const { metadata, status } = await client.get(Service, target);
  expect([metadata.labels, status.loadBalancer.ingress]).toEqual([
    { a: '1', b: '2', c: '3' },
    [{ hostname: 'lb.test' }],
  ]);

  const stale = { ...target, resourceVersion: created.metadata.resourceVersion };
  await expect(client.delete(Service, stale)).rejects.toMatchObject({ status: 409 });
  await client.delete(Service, target);
  await expect(client.get(Service, target)).rejects.toMatchObject({ status: 404, reason: 'NotFound' });
});

test("the client takes a token from a kubeconfig's exec plugin", async () => {
  const apiVersion = 'client.authentication.k8s.io/v1';
  const credential = JSON.stringify({ apiVersion, kind: 'ExecCredential', status: { token: cluster.token } });
  const client = await connect(cluster.kubeconfigFor({ exec: { apiVersion, command: 'echo', args: [credential] } }));
  await expect(client.get(KINDS.Secret, { namespace: 'default', name: 'none' })).rejects.toMatchObject({ status: 404 });
});

test('helm reaches the cluster', async () => {
  expect(JSON.parse(await cluster.helm('list', '--output=json'))).toEqual([]);
});

test('reads older versions of Gateway API, and Namespaces and authorities only once they are needed', async () => {
  const schema = { openAPIV3Schema: { type: 'object', 'x-kubernetes-preserve-unknown-fields': true } };
  const crd = ({ group, kind, plural, scope }, name) => ({
    apiVersion: 'apiextensions.k8s.io/v1',
    kind: 'CustomResourceDefinition',
    metadata: { name: `${plural}.${group}`, annotations: { 'api-approved.kubernetes.io': 'unapproved, for a test' } },
    spec: { group, scope, names: { kind, plural }, versions: [{ name, served: true, storage: true, schema }] },
  });
  const at = (version, one) => ({ ...one, apiVersion: `gateway.networking.k8s.io/${version}` });
  await cluster.apply([
    crd(KINDS.GatewayClass, 'v1beta1'),
    crd(KINDS.Gateway, 'v1beta1'),
    crd(KINDS.BackendTLSPolicy, 'v1alpha3'),
  ]);
  await cluster.kubectl('wait', '--for=condition=Established', 'crd', '--all');
  const authorities = object('ConfigMap', 'old', 'ca', { data: { 'ca.crt': 'pem', other: 'large' } });
  await cluster.apply([namespace('old'), authorities, at('v1beta1', gatewayClass())]);
  const needed = ({ cache }) => ['Namespace//old', 'ConfigMap/old/ca'].map((key) => cache.get(key));
  const running = await watch(['old']);
  expect(needed(running)).toEqual([undefined, undefined]);

  const selecting = listener('http', { allowedRoutes: { namespaces: { from: 'Selector', selector: {} } } });
  await cluster.apply([
    at('v1beta1', gateway('old/edge', [selecting])),
    at('v1alpha3', gatewayObject('BackendTLSPolicy', 'old/p', {})),
  ]);
  const wanted = [
    expect.objectContaining({ kind: 'Namespace' }),
    expect.objectContaining({ data: { 'ca.crt': 'pem' } }),
  ];
  await expect.poll(() => needed(running)).toEqual(wanted);
  // A replica that starts now has them before it is ready.
  expect(needed(await watch(['old']))).toEqual(wanted);
});
