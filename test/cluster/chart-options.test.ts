// The values that clusters commonly set, rendered and then judged by a real API server.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { apisixRoute } from '../support/objects.ts';
import { CHART, render, restrictedNamespace } from './support/chart.ts';
import { type Cluster, startCluster } from './support/cluster.ts';

let cluster: Cluster;
beforeAll(async () => {
  cluster = await startCluster();
  await cluster.apply([restrictedNamespace('restricted')]);
}, 300_000);
afterAll(() => cluster?.stop());

const find = (objects, kind, suffix = '') =>
  objects.find((one) => one.kind === kind && one.metadata.name.endsWith(suffix));
const podOf = (objects) => objects.find(({ spec }) => spec?.template).spec.template.spec;

async function accepted(values) {
  const objects = await render(values);
  await cluster.apply(objects);
  return objects;
}

test('Services, pods, scaling and metadata', async () => {
  const behavior = { scaleDown: { stabilizationWindowSeconds: 600 } };
  const objects = await accepted({
    nameOverride: 'edge',
    global: { image: { registry: 'mirror.test:5000' }, others: 1 },
    image: { repository: 'registry.test/team/portico', tag: '1' },
    commonLabels: { team: 'platform' },
    commonAnnotations: { owner: 'platform' },
    webhook: { enabled: true },
    service: {
      labels: { tier: 'public' },
      externalTrafficPolicy: 'Local',
      healthCheckNodePort: 32_100,
      ipFamilies: ['IPv4'],
      http: { enabled: false },
      https: { targetPort: 'http', nodePort: 32_443 },
      internal: { enabled: true, annotations: { internal: 'true' } },
    },
    updateStrategy: { type: 'Recreate' },
    minReadySeconds: 0,
    dnsConfig: { options: [{ name: 'ndots', value: '2' }] },
    extraContainers: [{ name: 'sidecar', image: 'sidecar' }],
    extraInitContainers: [{ name: 'first', image: 'first' }],
    livenessProbe: { tcpSocket: { port: 'http' } },
    readinessProbe: { periodSeconds: 1 },
    podDisruptionBudget: { minAvailable: '50%' },
    autoscaling: { enabled: true, targetMemoryUtilization: 80, behavior },
  });
  const workload = find(objects, 'Deployment', 'edge-portico').spec;
  for (const { metadata } of [...objects, workload.template]) {
    expect(metadata.labels).toMatchObject({ team: 'platform', 'app.kubernetes.io/name': 'edge' });
    expect(metadata.annotations).toMatchObject({ owner: 'platform' });
  }
  const https = { name: 'https', port: 443, targetPort: 'http', protocol: 'TCP' };
  expect(find(objects, 'Service', 'edge-portico')).toMatchObject({
    metadata: { labels: { tier: 'public' } },
    spec: { healthCheckNodePort: 32_100, ports: [{ ...https, nodePort: 32_443 }] },
  });
  const { metadata, spec } = find(objects, 'Service', '-internal');
  expect([metadata.annotations.internal, metadata.labels.tier]).toEqual(['true', undefined]);
  expect(spec).toEqual({ type: 'LoadBalancer', selector: workload.selector.matchLabels, ports: [https] });
  expect([workload.strategy, workload.minReadySeconds]).toEqual([{ type: 'Recreate' }, 0]);
  expect(podOf(objects)).toMatchObject({
    dnsConfig: { options: [{ name: 'ndots' }] },
    initContainers: [{ name: 'first' }],
    containers: [
      {
        image: 'mirror.test:5000/team/portico:1',
        livenessProbe: { tcpSocket: { port: 'http' }, failureThreshold: 6 },
        readinessProbe: { httpGet: { path: '/readyz' }, periodSeconds: 1 },
      },
      { name: 'sidecar' },
    ],
  });
  expect(find(objects, 'PodDisruptionBudget').spec.minAvailable).toBe('50%');
  expect(find(objects, 'HorizontalPodAutoscaler').spec).toMatchObject({
    behavior,
    metrics: [{ resource: { name: 'cpu' } }, { resource: { name: 'memory' } }],
  });
});

test('a port under 1024 needs no privilege', async () => {
  const spec = podOf(await render({ streams: [{ protocol: 'udp', port: 53 }] }));
  expect(spec.securityContext.sysctls).toEqual([{ name: 'net.ipv4.ip_unprivileged_port_start', value: '0' }]);
  const metadata = { name: 'portico', namespace: 'restricted' };
  await cluster.apply([{ apiVersion: 'v1', kind: 'ServiceAccount', metadata }]);
  await cluster.apply([{ apiVersion: 'v1', kind: 'Pod', metadata, spec }]);
});

test("in a node's network it is root only for low ports", async () => {
  const values = { kind: 'DaemonSet', hostNetwork: true, service: { enabled: false } };
  const objects = await accepted(values);
  const { dnsPolicy, containers } = podOf(objects);
  expect([dnsPolicy, find(objects, 'Service')]).toEqual(['ClusterFirstWithHostNet', undefined]);
  expect(containers[0].args.filter((arg) => /^--(https?|publish-service)=/.test(arg))).toEqual([
    '--http=:80',
    '--https=:443',
  ]);
  const capabilities = { drop: ['ALL'], add: ['NET_BIND_SERVICE'] };
  expect(containers[0].securityContext).toMatchObject({ runAsUser: 0, capabilities });
  const high = podOf(await render({ ...values, containerPorts: { http: 8080, https: 8443 } }));
  expect(high.containers[0].securityContext).toEqual(podOf(await render()).containers[0].securityContext);
});

test("with cert-manager or one's own Secret, every render of the webhook is the same", async () => {
  const managed = { webhook: { enabled: true, certManager: { enabled: true } } };
  const objects = await render(managed);
  expect(await render(managed)).toEqual(objects);
  const { metadata, spec } = find(objects, 'Certificate', '-webhook');
  const hooks = find(objects, 'ValidatingWebhookConfiguration');
  const { service, caBundle } = hooks.webhooks[0].clientConfig;
  expect([caBundle, find(objects, 'Secret')]).toEqual([undefined, undefined]);
  expect(hooks.metadata.annotations['cert-manager.io/inject-ca-from']).toBe(`default/${metadata.name}`);
  expect(spec.dnsNames).toEqual([`${service.name}.${service.namespace}.svc`]);
  expect(podOf(objects).volumes).toContainEqual({ name: 'webhook', secret: { secretName: spec.secretName } });
  expect(find(objects, 'Issuer', spec.issuerRef.name).spec.ca.secretName).toBe(
    find(objects, 'Certificate', '-ca').spec.secretName,
  );

  const own = await render({ webhook: { enabled: true, existingSecret: 'mine', caBundle: 'PEM' } });
  expect(find(own, 'ValidatingWebhookConfiguration').webhooks[0].clientConfig.caBundle).toBe(btoa('PEM'));
  expect(podOf(own).volumes).toContainEqual({ name: 'webhook', secret: { secretName: 'mine' } });
});

test('the API server accepts what scripts/kind.sh installs', async () => {
  await cluster.helm(
    'install',
    'kind',
    CHART,
    '--values=examples/kind/values.yaml',
    '--set=crds.install=false,ingressClass.create=false',
  );
  expect(await cluster.kubectl('get', 'service', 'portico-kind')).toContain('80:30080/TCP,443:30443/TCP');
  await cluster.kubectl('apply', '--filename=examples/kind/demo.yaml');
});

test('kubectl get shows the message of the condition that is false', async () => {
  await cluster.kubectl('apply', '--server-side', '--filename=crds');
  await cluster.kubectl('wait', '--for=condition=Established', 'crd', '--all');
  await cluster.apply([apisixRoute('shop')]);
  const conditions = [
    { type: 'Accepted', status: 'True', message: 'all is well' },
    { type: 'ResolvedRefs', status: 'False', message: 'Service default/web was not found' },
  ];
  const patch = `--patch=${JSON.stringify({ status: { conditions } })}`;
  await cluster.kubectl('patch', 'apisixroute', 'shop', '--subresource=status', '--type=merge', patch);
  expect(await cluster.kubectl('get', 'portico')).toMatch(/MESSAGE\n.*shop.* Service default\/web was not found\n/);
});
