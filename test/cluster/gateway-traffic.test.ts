// Two replicas behind a Gateway's load balancer, under steady load, while everything about the Gateway changes.
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { makeCertificate } from '../support/certificates.ts';
import { send } from '../support/client.ts';
import { backendRefs, gateway, httpRoute, listenerOn } from '../support/gateway-api.ts';
import { secret, service } from '../support/objects.ts';
import { type Api, adminApi } from './support/api.ts';
import { release, restrictedNamespace } from './support/chart.ts';
import { type Cluster, NODE_ADDRESS, startCluster } from './support/cluster.ts';
import { installGatewayApi } from './support/gateway-api.ts';
import { PORTICO_IMAGE } from './support/kubelet.ts';
import { startLoad } from './support/load.ts';
import { type Node, startNode } from './support/node/node.ts';
import { namespace, type Pod, sliceOf, startPod } from './support/pods.ts';

vi.setConfig({ testTimeout: 300_000 });

const CHANGES = 500;
const LISTENERS = [listenerOn(80), listenerOn(443, 'HTTPS', { tls: { certificateRefs: [{ name: 'tls' }] } })];
const edge = gateway('shop/edge', LISTENERS);
const crashes: Error[] = [];
let cluster: Cluster;
let node: Node;
let api: Api;
let backend: Pod;

const eventually = (read) => expect.poll(read, { interval: 100, timeout: 90_000 });

async function certificate(commonName: string) {
  const { cert, key } = await makeCertificate(commonName, { hosts: ['example.test'] });
  return { ...secret('shop/tls', { 'tls.crt': cert, 'tls.key': key }), type: 'kubernetes.io/tls' };
}

function routeAt(version: number) {
  const set = [{ name: 'x-version', value: `${version}` }];
  const filters = [{ type: 'ResponseHeaderModifier', responseHeaderModifier: { set } }];
  return httpRoute('shop/all', [{ backendRefs, filters }], { parentRefs: [{ name: 'edge' }] });
}

beforeAll(async () => {
  cluster = await startCluster({ host: NODE_ADDRESS });
  api = adminApi(cluster);
  node = await startNode(cluster, {
    imageOf: () => PORTICO_IMAGE,
    logs: cluster.folder,
    onCrash: (error) => crashes.push(error),
  });
  backend = await startPod('web');
  await installGatewayApi(cluster, 'standard');
  await cluster.apply([
    restrictedNamespace('portico'),
    namespace('shop'),
    service('shop/web'),
    sliceOf('shop/web', [backend]),
  ]);
  await release(cluster, 'install', 'portico/portico', {
    'gatewayApi.mode': 'namespaced',
    'crds.install': false,
    accessLog: 'off',
  });
  await cluster.apply([await certificate('first'), edge, routeAt(0)]);
}, 300_000);
afterAll(async () => {
  backend?.stop();
  await node?.stop();
  await cluster?.stop();
});

const gatewayService = async () => (await api.list('Service', 'shop')).find(({ metadata }) => metadata.name !== 'web');
const targetPorts = async () =>
  Object.fromEntries((await gatewayService()).spec.ports.map(({ port, targetPort }) => [port, targetPort]));
const setListeners = (listeners) => api.patch('Gateway', edge.metadata, { spec: { listeners } });
const ask = (to: string, port: number, how = {}) =>
  send(port, { to, ...how }).catch(() => ({ status: 0, headers: {} }));
const podAddresses = () =>
  node
    .pods()
    .map(({ address }) => address)
    .sort();

async function endpoints() {
  const slices = (await api.list('EndpointSlice', 'shop')).filter(({ metadata }) => metadata.name !== 'web-0');
  return slices
    .flatMap((slice) => slice.endpoints ?? [])
    .flatMap(({ addresses }) => addresses)
    .sort();
}

test("no request fails through route changes, a listener's coming and going, a new certificate and the leader's death", async () => {
  await eventually(endpoints).toHaveLength(2);
  const address = async () => (await api.get('Gateway', edge.metadata)).status.addresses?.[0]?.value;
  await eventually(address).toBeDefined();
  const ports = await targetPorts();
  const balancer = { address: await address(), ports: { http: 80, https: 443 } };
  const replicas = node.pods().map((pod) => ({ ...pod, ports: { http: ports[80], https: ports[443] } }));
  const targets = [balancer, ...replicas];
  const everywhere = (read) => () => Promise.all(targets.map(read));
  const versions = everywhere(async (one) => (await ask(one.address, one.ports.http)).headers['x-version']);
  const certificates = everywhere(async (one) => (await ask(one.address, one.ports.https, { tls: {} })).certificate);
  await eventually(versions).toEqual(['0', '0', '0']);
  await eventually(certificates).toEqual(['first', 'first', 'first']);
  const load = startLoad(targets, {});

  for (let version = 1; version <= CHANGES; version++) {
    const { metadata, spec } = routeAt(version);
    await api.patch('HTTPRoute', metadata, { spec });
  }
  await eventually(versions).toEqual(targets.map(() => `${CHANGES}`));

  await setListeners([...LISTENERS, listenerOn(8080)]);
  await eventually(async () => (await ask(balancer.address, 8080)).status).toBe(200);
  const { 8080: added } = await targetPorts();
  await load.flowing();
  await setListeners(LISTENERS);
  for (const { address } of replicas) await eventually(async () => (await ask(address, added)).status).toBe(0);

  await cluster.apply(await certificate('second'));
  await eventually(certificates).toEqual(['second', 'second', 'second']);
  expect(await load.finish()).toEqual([]);

  // What is sent to a killed pod is lost, whatever it ran, so the load goes on at the other.
  const { holderIdentity } = (await api.get('Lease', { namespace: 'portico', name: 'portico' })).spec;
  const leader = replicas.find(({ name }) => holderIdentity.startsWith(`${name}_`));
  const survivors = startLoad(
    replicas.filter((one) => one !== leader),
    {},
  );
  leader.child.kill('SIGKILL');
  await api.remove('Pod', leader, { gracePeriodSeconds: 0 });
  await setListeners([...LISTENERS, listenerOn(8081)]);
  await eventually(async () => (await targetPorts())[8081]).toBeDefined();
  await eventually(podAddresses).toHaveLength(2);
  await eventually(async () => `${await endpoints()}` === `${podAddresses()}`).toBe(true);
  expect(podAddresses()).not.toContain(leader.address);
  expect(await targetPorts()).toMatchObject(ports);
  for (const address of podAddresses()) await eventually(async () => (await ask(address, ports[80])).status).toBe(200);
  await eventually(async () => (await ask(balancer.address, 8081)).status).toBe(200);
  expect(await address()).toBe(balancer.address);
  expect(await survivors.finish()).toEqual([]);
  expect(crashes).toEqual([]);
});
