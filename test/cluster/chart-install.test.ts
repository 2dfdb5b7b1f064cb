// Installing, upgrading and uninstalling. The tests run in order, in one cluster.
import { readdirSync } from 'node:fs';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { apisixRoute, ingress, ingressRule } from '../support/objects.ts';
import { objectsIn, release, restrictedNamespace } from './support/chart.ts';
import { type Cluster, startCluster } from './support/cluster.ts';
import { otherCrd } from './support/crds.ts';

vi.setConfig({ testTimeout: 240_000 });

const CRD_COUNT = readdirSync('crds').length;
const ROUTES = 'apisixroutes.apisix.apache.org';
let cluster: Cluster;

const FOREIGN_CLASS = {
  apiVersion: 'networking.k8s.io/v1',
  kind: 'IngressClass',
  metadata: { name: 'apisix' },
  spec: { controller: 'apisix.apache.org/apisix-ingress-controller' },
};

beforeAll(async () => {
  cluster = await startCluster();
  await cluster.apply([
    ['edge', 'full', 'nodes'].map(restrictedNamespace),
    otherCrd('apisix.apache.org', 'v2', 'ApisixRoute'),
    otherCrd('monitoring.coreos.com', 'v1', 'ServiceMonitor'),
    FOREIGN_CLASS,
  ]);
  await cluster.kubectl('wait', '--for=condition=Established', 'crd', '--all');
}, 300_000);
afterAll(() => cluster?.stop());

const get = async (...args: string[]) => JSON.parse(await cluster.kubectl('get', ...args, '--output=json'));
const names = async (...args: string[]) => (await cluster.kubectl('get', ...args, '--output=name')).match(/.+/g) ?? [];
const deployment = (namespace) => get('deployment', 'portico', '-n', namespace);
const foreignVersions = async () =>
  (await get(`crd/${ROUTES}`, 'ingressclass/apisix')).items.map(({ metadata }) => metadata.resourceVersion);

/** Pod Security is enforced on pods, and nothing here would make one. */
function admitPodOf({ metadata: { namespace }, spec: { template } }) {
  const metadata = { ...template.metadata, name: 'trial', namespace };
  return cluster.apply(
    { apiVersion: 'v1', kind: 'Pod', metadata, spec: template.spec },
    '--dry-run=server',
    '--warnings-as-errors',
  );
}

test("installs beside another controller's CRD and IngressClass, and leaves both alone", async () => {
  const before = await foreignVersions();
  const notes = await release(cluster, 'install', 'edge/portico');
  expect(notes).toContain(`left as they are:\n  ${ROUTES}\nThe API server`);
  expect(notes).toContain(`The IngressClass apisix belongs to ${FOREIGN_CLASS.spec.controller}`);
  expect(await names('crd')).toHaveLength(CRD_COUNT + 1);
  expect((await get('ingressclass', 'portico')).spec.controller).toBe('portico.dev/ingress-controller');
  const { spec } = await get('service', 'portico', '-n', 'edge');
  expect(spec).toMatchObject({ type: 'LoadBalancer', ports: [{ port: 80 }, { port: 443 }] });
  expect(await admitPodOf(await deployment('edge'))).toContain('created');

  await release(cluster, 'upgrade', 'edge/portico', { 'ingressClass.name': 'apisix' });
  expect(await foreignVersions()).toEqual(before);
});

test('an upgrade replaces the pods for a new config, keeps the certificate, and mends its own CRDs', async () => {
  const state = async () => {
    const wanted = ['deployment/portico', 'secret/portico-webhook', 'validatingwebhookconfiguration/portico.edge'];
    const [{ spec }, { data }, { webhooks }] = (await get(...wanted, '-n', 'edge')).items;
    return { pods: spec.template, data, authorities: webhooks.map(({ clientConfig }) => clientConfig.caBundle) };
  };
  await release(cluster, 'upgrade', 'edge/portico', { 'webhook.enabled': true });
  const first = await state();
  expect(first.authorities).toEqual([first.data['ca.crt'], first.data['ca.crt']]);

  await cluster.kubectl('delete', 'crd', 'apisixtlses.apisix.apache.org');
  await release(cluster, 'upgrade', 'edge/portico', { 'webhook.enabled': true, 'config.plugins': ['cors'] });
  const second = await state();
  expect({ ...second, pods: first.pods }).toEqual(first);
  expect(second.pods).not.toEqual(first.pods);
  const held = objectsIn(await cluster.helm('get', 'manifest', 'portico', '-n', 'edge'));
  expect(held.filter((one) => one?.kind === 'CustomResourceDefinition')).toHaveLength(CRD_COUNT - 1);
});

test('turning autoscaling on keeps the pods that there are', async () => {
  await release(cluster, 'upgrade', 'edge/portico', { 'autoscaling.enabled': true });
  expect((await deployment('edge')).spec.replicas).toBe(2);
  await cluster.kubectl('scale', 'deployment/portico', '-n', 'edge', '--replicas=7');
  await release(cluster, 'upgrade', 'edge/portico', { 'autoscaling.enabled': true, logLevel: 'warn' });
  expect((await deployment('edge')).spec.replicas).toBe(7);
});

test('the API server takes every optional part, from a second release of the same name', async () => {
  const peers = [{ ipBlock: { cidr: '10.0.0.0/8' } }];
  const apiServers = [{ ipBlock: { cidr: '10.244.0.1/32' } }];
  const service = {
    externalTrafficPolicy: 'Local',
    loadBalancerClass: 'example.com/balancer',
    loadBalancerIP: '192.0.2.1',
    loadBalancerSourceRanges: ['192.0.2.0/24'],
    externalIPs: ['192.0.2.2'],
    ipFamilyPolicy: 'PreferDualStack',
  };
  const scheduling = {
    nodeSelector: { pool: 'edge' },
    tolerations: [{ key: 'edge', operator: 'Exists' }],
    affinity: {
      podAntiAffinity: { requiredDuringSchedulingIgnoredDuringExecution: [{ topologyKey: 'rack', labelSelector: {} }] },
    },
    priorityClassName: 'system-cluster-critical',
  };
  const digest = `sha256:${'0'.repeat(64)}`;
  await release(cluster, 'install', 'full/portico', {
    ...scheduling,
    image: { repository: 'registry.example/portico', tag: '1', digest, pullSecrets: ['pull'] },
    ingressClass: { name: 'full', default: true },
    service: { ...service, annotations: { a: 'b' }, http: { nodePort: 30080 } },
    streams: [
      { protocol: 'tcp', port: 5353, servicePort: 53 },
      { protocol: 'udp', port: 5353, servicePort: 53 },
      { protocol: 'tcp-tls', port: 15432, nodePort: 30432 },
    ],
    trustedProxies: ['10.0.0.0/8', '::1'],
    proxyProtocol: ['https'],
    status: { addresses: ['2001:db8::'] },
    autoscaling: { enabled: true },
    podDisruptionBudget: { maxUnavailable: '25%' },
    webhook: { enabled: true, excludedNamespaces: ['123'] },
    serviceMonitor: { enabled: true, labels: { release: 'prometheus' } },
    networkPolicy: { enabled: true, trafficFrom: peers, webhookFrom: apiServers, egress: [{ to: peers }] },
    serviceAccount: { annotations: { c: 'd' } },
    podLabels: { team: 'edge' },
    extraEnv: [{ name: 'PORTICO_MAX_REQUESTS', value: '5' }],
    customPlugins: ['team.plugins'],
    extraVolumes: [{ name: 'cache', emptyDir: {} }],
    extraVolumeMounts: [{ name: 'cache', mountPath: '/var/cache/portico' }],
  });
  const { items } = await get('deploy,svc,hpa,pdb,netpol,servicemonitor,sa', '-n', 'full');
  const one = (kind, name = 'portico') => items.find((item) => item.kind === kind && item.metadata.name === name);
  expect(await admitPodOf(one('Deployment'))).toContain('created');
  const { template } = one('Deployment').spec;
  expect(template.metadata.labels.team).toBe('edge');
  expect(template.spec).toMatchObject({ ...scheduling, imagePullSecrets: [{ name: 'pull' }] });
  expect(template.spec.containers[0]).toMatchObject({
    image: `registry.example/portico:1@${digest}`,
    args: expect.arrayContaining(['--tcp-tls=:15432', '--proxy-protocol=https', '--publish-address=2001:db8::']),
    env: expect.arrayContaining([{ name: 'PORTICO_MAX_REQUESTS', value: '5' }]),
    volumeMounts: expect.arrayContaining([{ name: 'cache', mountPath: '/var/cache/portico' }]),
  });
  const mountPath = '/etc/portico/plugins/team.plugins';
  expect(template.spec.volumes.find(({ name }) => name === 'plugins-0').configMap.name).toBe('team.plugins');
  expect(template.spec.containers[0].volumeMounts).toContainEqual({ name: 'plugins-0', mountPath, readOnly: true });
  expect(template.spec.containers[0].args).toContain(`--plugin-dir=${mountPath}`);
  expect(one('Service')).toMatchObject({ metadata: { annotations: { a: 'b' } }, spec: service });
  expect(one('Service').spec.ports).toMatchObject([
    { port: 80, nodePort: 30080 },
    { port: 443 },
    { port: 53, protocol: 'TCP', targetPort: 'tcp-5353' },
    { port: 53, protocol: 'UDP', targetPort: 'udp-5353' },
    { port: 15432, nodePort: 30432 },
  ]);
  const { ingress: rules, egress } = one('NetworkPolicy').spec;
  expect(rules.map(({ ports, from }) => [ports.map(({ port }) => port), from])).toEqual([
    [[9080, 9443, 5353, 5353, 15432, 20_000, 20_000], peers],
    [[9091], [{ podSelector: {} }]],
    [[9444], apiServers],
  ]);
  expect(egress).toEqual([{ to: peers }]);
  expect(one('HorizontalPodAutoscaler').spec.scaleTargetRef.name).toBe('portico');
  expect(one('PodDisruptionBudget').spec).toMatchObject({
    maxUnavailable: '25%',
    selector: one('Deployment').spec.selector,
  });
  expect(one('ServiceAccount').metadata.annotations.c).toBe('d');
  expect(one('ServiceMonitor').metadata.labels.release).toBe('prometheus');
  const monitored = Object.entries(one('ServiceMonitor').spec.selector.matchLabels).map((pair) => pair.join('='));
  expect(await names('service', '-n', 'full', '-l', monitored.join())).toEqual(['service/portico-metrics']);
  await cluster.apply(ingress('classless', { rules: [ingressRule('a.test')] }));
  expect((await get('ingress', 'classless')).spec.ingressClassName).toBe('full');
});

test('a DaemonSet is restricted too, until it takes the ports of its node', async () => {
  await cluster.kubectl('create', 'serviceaccount', 'given', '-n', 'nodes');
  const values = { kind: 'DaemonSet', 'rbac.create': false, 'serviceAccount.existingName': 'given' };
  await release(cluster, 'install', 'nodes/portico', values);
  expect(await names('sa,role,pdb,deploy', '-n', 'nodes')).toEqual(['serviceaccount/given']);
  expect(await admitPodOf(await get('daemonset', 'portico', '-n', 'nodes'))).toContain('created');
  await release(cluster, 'upgrade', 'nodes/portico', { ...values, hostPorts: true });
  await expect(admitPodOf(await get('daemonset', 'portico', '-n', 'nodes'))).rejects.toThrow(/PodSecurity.*hostPort/);
});

const config = {
  apiVersion: 'apisix.apache.org/v2',
  kind: 'ApisixPluginConfig',
  metadata: { name: 'mine' },
  spec: { plugins: [] },
};
const USERS = [apisixRoute('mine'), config, ingress('mine', { rules: [ingressRule('a.test')] })];
const usersObjects = () => names('apisixroutes,apisixpluginconfigs,ingresses', '--field-selector=metadata.name=mine');
const leftOvers = () =>
  names(
    'deploy,ds,svc,cm,secret,sa,pdb,hpa,netpol,role,rolebinding,clusterrole,clusterrolebinding,ingressclass,validatingwebhookconfiguration',
    '--all-namespaces',
    '--selector=app.kubernetes.io/name=portico',
  );

test("uninstalling removes Portico, and leaves the CRDs and users' objects", async () => {
  await cluster.apply(USERS);
  expect(await leftOvers()).toContain('deployment.apps/portico');
  for (const namespace of ['full', 'nodes', 'edge']) await cluster.helm('uninstall', 'portico', '-n', namespace);
  expect(await leftOvers()).toEqual([]);
  expect(await usersObjects()).toHaveLength(USERS.length);
  expect(await names('ingressclass')).toEqual(['ingressclass.networking.k8s.io/apisix']);
});

test.for(['--filename', '--kustomize'])('kubectl apply %s manifests', async (how) => {
  // Without it, kubectl warns that it did not make the CRDs that are there.
  await cluster.kubectl('apply', '--filename=manifests/crds.yaml');
  await cluster.kubectl('apply', how, 'manifests', '--warnings-as-errors');
  expect(await admitPodOf(await deployment('portico'))).toContain('created');
  expect((await get('crd', ROUTES)).spec.names.categories).toEqual(['portico']);
  await cluster.kubectl('delete', '--filename=manifests/portico.yaml');
  expect(await leftOvers()).toEqual([]);
  expect(await usersObjects()).toHaveLength(USERS.length);
});
