// Two replicas under load, through changes and faults. The tests run in order: the last two each end a replica.
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { KINDS } from '../../src/kinds/index.ts';
import { KubeClient } from '../../src/kube/client.ts';
import { makeCertificate } from '../support/certificates.ts';
import { apisixRoute, custom, metadata, secret, service } from '../support/objects.ts';
import { type Cluster, startCluster } from './support/cluster.ts';
import { inspector, SLOWLY } from './support/inspect.ts';
import { openWebSocket, startLoad } from './support/load.ts';
import { type Pod, sliceOf, startPod } from './support/pods.ts';
import { install, OWN_NAMESPACE, type Replica, startReplica } from './support/replica.ts';

vi.setConfig({ testTimeout: 280_000 });

const HOST = 'shop.test';
const STEADY = { host: HOST, path: '/main' };
const OUTAGE = 30_000;
const TAKEOVER = 20_000;

let cluster: Cluster;
let client: KubeClient;
let kube: ReturnType<typeof inspector>;
let replicas: Replica[] = [];
let sockets = [];
const pods: Pod[] = [];

const route = (name, rest = {}) =>
  apisixRoute(name, { websocket: true, ...rest }, { hosts: [HOST], paths: [`/${name}*`] });
const start = (name) => startReplica(cluster, { name, shutdownDelay: '3s', stopWithTest: false });

async function certificate(commonName) {
  const { cert, key } = await makeCertificate(commonName, { hosts: [HOST] });
  return secret('shop', { 'tls.crt': cert, 'tls.key': key });
}

beforeAll(async () => {
  cluster = await startCluster();
  kube = inspector(cluster);
  client = await KubeClient.connect({ kubeconfig: cluster.kubeconfig });
  await install(cluster);
  for (const name of ['old-0', 'old-1', 'old-2']) pods.push(await startPod(name));
  const tls = custom('ApisixTls', 'shop', { hosts: [HOST], secret: metadata('shop') });
  await cluster.apply([service('web'), sliceOf('web', pods), route('main'), await certificate('0'), tls]);
  replicas = await Promise.all(['portico-a', 'portico-b'].map(start));
  sockets = await Promise.all(replicas.map((replica) => openWebSocket(replica, STEADY)));
}, 300_000);

afterAll(async () => {
  for (const socket of sockets) socket.close();
  await Promise.all(replicas.map((replica) => replica.stop('SIGKILL')));
  for (const pod of pods) pod.stop();
  client?.close();
  await cluster?.stop();
});

/** Waits until what `read` takes from the reply is `expected` on every replica. */
async function everywhere(request, read, expected) {
  for (const replica of replicas)
    await expect.poll(async () => read(await replica.send({ ...STEADY, ...request }))).toBe(expected);
}

const answers = (path, status) => everywhere({ path }, (reply) => reply.status, status);
const accepted = (object) =>
  expect.poll(async () => (await kube.conditions(object)).Accepted?.status, SLOWLY).toBe('True');

async function leaders() {
  const flags = await Promise.all(replicas.map((replica) => replica.metric('portico_leader')));
  return replicas.filter((_, index) => flags[index] === 1);
}

async function leaderAndFollower() {
  await expect.poll(leaders, { interval: 200 }).toHaveLength(1);
  const [leader] = await leaders();
  return [leader, replicas.find((replica) => replica !== leader)];
}

async function losesNothing(disturb: (load: ReturnType<typeof startLoad>) => Promise<void>) {
  const load = startLoad(replicas, STEADY);
  await load.flowing();
  await disturb(load);
  expect(await load.finish()).toEqual([]);
  for (const socket of sockets) expect(await socket.echo('still here')).toBe('still here');
}

test('500 route changes', () =>
  losesNothing(async () => {
    const stamped = (value) => [
      { name: 'response-rewrite', config: { headers: { set: { 'x-edit': String(value) } } } },
    ];
    // Edits of the loaded route itself, among neighbours that come and go. kubectl would take a minute for as many.
    for (let round = 1; round <= 125; round++) {
      const edit = (name, value) =>
        client.patch(KINDS.ApisixRoute, metadata(name), { spec: route(name, { plugins: stamped(value) }).spec });
      await client.create(KINDS.ApisixRoute, route(`n${round}-x`));
      await edit('main', -round);
      await client.delete(KINDS.ApisixRoute, metadata(`n${round}-x`));
      await edit('main', round);
    }
    await everywhere({}, ({ headers }) => headers['x-edit'], '125');
    await answers('/n125-x', 404);
    await expect
      .poll(async () => (await kube.conditions(route('main'))).Accepted?.observedGeneration, SLOWLY)
      .toBe(251);
    const [leader, follower] = await leaderAndFollower();
    const written = 'portico_status_writes_total{what="status",result="ok"}';
    expect([await leader.metric(written), await follower.metric(written)]).toEqual([expect.any(Number), undefined]);
  }));

test('a rolling replacement of all backends', () =>
  losesNothing(async (load) => {
    const ready = [...pods];
    for (const index of [0, 1, 2]) {
      const [old, fresh] = [ready.shift(), await startPod(`new-${index}`)];
      pods.push(fresh);
      ready.push(fresh);
      // With no preStop hook, a pod stops accepting before the gateway hears of it.
      old.drain();
      await cluster.apply(sliceOf('web', ready, [old]));
      await everywhere({}, ({ json }) => json?.pod, fresh.name);
      await cluster.apply(sliceOf('web', ready));
      await load.flowing();
    }
  }));

test('certificate rotation', () =>
  losesNothing(async (load) => {
    for (const commonName of ['1', '2', '3']) {
      await cluster.apply(await certificate(commonName));
      await everywhere({ tls: {} }, (reply) => reply.certificate, commonName);
      await load.flowing();
    }
  }));

test('the API server killed for 30 s', () =>
  losesNothing(async () => {
    await cluster.apply(route('doomed'));
    await answers('/doomed', 200);
    await cluster.killApiServer();
    await sleep(OUTAGE);
    expect(await leaders()).toEqual([]);
    for (const replica of replicas) expect((await replica.status('/readyz')).status).toBe(200);
    await cluster.startApiServer();
    // At once, so that they are likely to come before the replicas watch again.
    await client.delete(KINDS.ApisixRoute, metadata('doomed'));
    await client.create(KINDS.ApisixRoute, route('later'));
    await answers('/later', 200);
    await answers('/doomed', 404);
    await accepted(route('later'));
  }));

test('etcd compacted', () =>
  losesNothing(async () => {
    await cluster.compact();
    await cluster.apply(route('compacted'));
    await cluster.compact();
    await kube.remove(route('later'));
    await answers('/compacted', 200);
    await answers('/later', 404);
    await accepted(route('compacted'));
  }));

test('the leader killed', async () => {
  for (const socket of sockets.splice(0)) socket.close();
  const [leader, follower] = await leaderAndFollower();
  // What is sent to a process as it is killed cannot be saved, so the load is on the other one.
  replicas = [follower];
  await losesNothing(async () => {
    await leader.stop('SIGKILL');
    const { spec } = await kube.get('lease', 'portico', '-n', OWN_NAMESPACE);
    await client.create(KINDS.ApisixRoute, route('orphan'));
    await answers('/orphan', 200);
    const hasStatus = async () => 'status' in (await client.get(KINDS.ApisixRoute, metadata('orphan')));
    await expect.poll(hasStatus, SLOWLY).toBe(true);
    expect(spec.leaseDurationSeconds * 1000).toBeLessThan(TAKEOVER);
  });
});

test('SIGTERM', async () => {
  replicas.push(await start('portico-c'));
  const [leader, follower] = await leaderAndFollower();
  const holder = async () => (await kube.get('lease', 'portico', '-n', OWN_NAMESPACE)).spec.holderIdentity;
  await losesNothing(async (load) => {
    const slow = leader.send({ ...STEADY, path: '/main/held' });
    await expect.poll(() => pods.flatMap(({ held }) => held)).toHaveLength(1);
    leader.child.kill('SIGTERM');
    await expect.poll(async () => (await leader.status('/readyz')).status).toBe(503);
    expect((await leader.send(STEADY)).status).toBe(200);
    load.remove(leader);

    // The Lease passes on while a request still keeps the old leader alive.
    await expect.poll(holder, SLOWLY).toMatch(/^portico-c_/);
    for (const pod of pods) pod.release();
    expect((await slow).status).toBe(200);
    expect(await leader.exited).toBe(0);
    replicas = [follower];
    await leader.stop();
    await cluster.apply(route('after'));
    await accepted(route('after'));
  });
});
