// Gateway API from a cluster that lacks it to one that has it, and what becomes of Gateways' Services. One replica
// runs at a time, and the tests build on each other.
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { send } from '../support/client.ts';
import { backendRefs, gateway, gatewayClass, httpRoute, listenerOn } from '../support/gateway-api.ts';
import { ingress, ingressRule, service } from '../support/objects.ts';
import { type Api, adminApi } from './support/api.ts';
import { release } from './support/chart.ts';
import { type Cluster, startCluster } from './support/cluster.ts';
import { installGatewayApi } from './support/gateway-api.ts';
import { inspector, SLOWLY } from './support/inspect.ts';
import { namespace, type Pod, sliceOf, startPod } from './support/pods.ts';
import { install, startReplica } from './support/replica.ts';

vi.setConfig({ testTimeout: 240_000 });

let cluster: Cluster;
let api: Api;
let backend: Pod;
const edge = gateway('shop/edge', [listenerOn(80)], { infrastructure: { labels: { team: 'shop' } } });

beforeAll(async () => {
  cluster = await startCluster();
  api = adminApi(cluster);
  backend = await startPod('web');
  await install(cluster);
  const site = ingress('shop/site', { ingressClassName: 'portico', rules: [ingressRule('site.test')] });
  await cluster.apply([namespace('shop'), service('shop/web'), sliceOf('shop/web', [backend]), site]);
}, 300_000);
afterAll(async () => {
  backend?.stop();
  await cluster?.stop();
});

const eventually = (read) => expect.poll(read, SLOWLY);
const made = async () =>
  (await api.list('Service')).filter(({ metadata }) => metadata.labels?.['portico.dev/gateway-instance']);
const homes = async () => (await made()).map(({ metadata, spec }) => `${metadata.namespace} ${spec.type}`);
const statusOf = async ({ metadata }) => (await api.get('Gateway', metadata)).status;
const programmed = async (one) => (await statusOf(one)).conditions.find(({ type }) => type === 'Programmed');
const assign = (one, ip) => api.setStatus('Service', one.metadata, { loadBalancer: { ingress: [{ ip }] } });
const upgrade = (values = {}) =>
  release(cluster, 'upgrade', 'portico/portico', { 'gatewayApi.gatewayClass.create': false, ...values });
const answers = (port) => eventually(async () => (await send(port).catch(() => ({}))).status).toBe(200);

test('with no CRDs it serves as before, and it serves Gateways once they come', async () => {
  const portico = await startReplica(cluster);
  expect((await portico.send({ host: 'site.test' })).status).toBe(200);
  await installGatewayApi(cluster, 'standard');
  await cluster.apply([
    gatewayClass(),
    edge,
    httpRoute('shop/all', [{ backendRefs }], { parentRefs: [{ name: 'edge' }] }),
  ]);
  await eventually(homes).toEqual(['portico LoadBalancer']);
  const [own] = await made();
  expect(own.metadata).toMatchObject({ labels: { team: 'shop' }, ownerReferences: [{ kind: 'GatewayClass' }] });
  await answers(own.spec.ports[0].targetPort);
  await eventually(() => programmed(edge)).toMatchObject({ reason: 'AddressNotAssigned' });
  await assign(own, '192.0.2.1');
  await eventually(() => programmed(edge)).toMatchObject({ status: 'True' });
  expect((await statusOf(edge)).addresses).toEqual([{ type: 'IPAddress', value: '192.0.2.1' }]);
  await portico.stop();
});

test("with the last release's Role it serves as before, says what it lacks, and gives up no address", async () => {
  await upgrade({ 'gatewayApi.enabled': false });
  const rules = await cluster.kubectl('get', 'clusterrole', 'portico.portico', '--output=jsonpath={.rules}');
  await upgrade();
  const released = JSON.parse(rules).map((rule) => ({
    ...rule,
    resources: rule.resources.filter((name) => rule.apiGroups[0] !== 'apisix.apache.org' || name.startsWith('apisix')),
  }));
  const restrict = [
    'patch',
    'clusterrole',
    'portico.portico',
    '--field-manager=helm',
    '-p',
    JSON.stringify({ rules: released }),
  ];
  await cluster.kubectl(...restrict);
  const portico = await startReplica(cluster);
  expect((await portico.send({ host: 'site.test' })).status).toBe(200);
  expect(JSON.stringify(portico.logs)).toContain('RBAC does not allow reading gateways.gateway.networking.k8s.io');
  await eventually(() => portico.logs.find((entry) => entry.gateway === 'shop/edge')?.cause).toContain('forbidden');
  expect(await homes()).toEqual(['portico LoadBalancer']);
  await portico.stop();
  await cluster.kubectl('delete', 'clusterrole', 'portico.portico');
});

test("in namespaced mode it keeps the port, undoes a tenant's edits, and overwrites no Service of another's", async () => {
  const [before] = await made();
  const { name } = before.metadata;
  await cluster.apply(service(`shop/${name}`));
  await upgrade({ 'gatewayApi.mode': 'namespaced', 'gatewayApi.enabled': true, watchNamespaces: ['shop'] });
  const portico = await startReplica(cluster);
  await eventually(() => inspector(cluster).events(edge)).toContainEqual(
    expect.stringContaining("exists and is not Portico's"),
  );
  expect((await api.get('Service', { namespace: 'shop', name })).spec).toMatchObject(service('').spec);
  await api.remove('Service', { namespace: 'shop', name });
  await eventually(homes).toEqual(['portico ClusterIP', 'shop LoadBalancer']);

  const target = { namespace: 'shop', name };
  const read = () => api.get('Service', target);
  const { targetPort } = before.spec.ports[0];
  await api.patch('Service', target, {
    metadata: { annotations: { 'cloud.example/id': '7' } },
    spec: {
      selector: { app: 'x' },
      externalIPs: ['192.0.2.9'],
      ports: [{ name: 'tcp-80', port: 80, targetPort: 9091 }],
    },
  });
  await eventually(async () => (await read()).spec.ports).toMatchObject([{ targetPort }]);
  const { spec } = await read();
  expect([spec.selector, spec.externalIPs]).toEqual([undefined, undefined]);
  await answers(targetPort);

  await api.patch('Gateway', edge.metadata, {
    spec: { infrastructure: null, listeners: [listenerOn(80), listenerOn(81)] },
  });
  await eventually(async () => (await read()).spec.ports).toMatchObject([
    { targetPort, nodePort: spec.ports[0].nodePort },
    { port: 81 },
  ]);
  const { labels, annotations } = (await read()).metadata;
  expect([labels.team, annotations['cloud.example/id']]).toEqual([undefined, '7']);

  await cluster.apply(gateway('shop/second', [listenerOn(80)]));
  await eventually(homes).toHaveLength(4);
  await api.remove('Gateway', { namespace: 'shop', name: 'second' });
  await eventually(homes).toHaveLength(2);
  await api.remove('GatewayClass', { name: 'portico' });
  await eventually(homes).toEqual([]);
  await portico.stop();
});

test("in shared mode a Gateway has the release's address, on the ports that its Service has", async () => {
  await release(cluster, 'upgrade', 'portico/portico', {
    'gatewayApi.mode': 'shared',
    'gatewayApi.sharedPorts': [{ port: 81, containerPort: 8081 }],
  });
  await api.patch('Gateway', edge.metadata, { spec: { listeners: [80, 81, 82].map((port) => listenerOn(port)) } });
  await assign(service('portico/portico'), '192.0.2.2');
  const portico = await startReplica(cluster);
  await answers(portico.ports.http);
  await answers(8081);
  await eventually(async () => (await statusOf(edge)).addresses).toEqual([{ type: 'IPAddress', value: '192.0.2.2' }]);
  const accepted = (await statusOf(edge)).listeners.map(
    ({ conditions }) => conditions.find(({ type }) => type === 'Accepted').reason,
  );
  expect(accepted).toEqual(['Accepted', 'Accepted', 'PortUnavailable']);
  expect(await homes()).toEqual([]);
});
