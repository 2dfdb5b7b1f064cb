// Against a stand-in that can take any right away at once. test/cluster/namespaces.test.ts uses real RBAC.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { KubeClient } from '../../src/kube/client.ts';
import { keyOf } from '../../src/model/resource.ts';
import { KubernetesSource } from '../../src/sources/cluster/source.ts';
import { page } from './faulty-server.ts';
import { recordingCache, recordingLog } from './support.ts';

const [OF_A, OF_B] = ['a', 'b'].map((name) => [`ApisixRoute/${name}/x`, `Secret/${name}/x`]);
const OF_BOTH = [...OF_A, ...OF_B].sort();

/** `forbidden` is tested on `NAMESPACE/PLURAL`. As with RBAC, an open watch outlives its right. */
async function startServer(forbidden = /^$/) {
  const watches = new Map();
  const api = {
    forbidden,
    filled: /^\w+\/(apisixroutes|secrets)$/,
    refusals: [],
    endWatchesIn(namespace) {
      for (const [response, where] of watches) if (where === namespace && watches.delete(response)) response.end();
    },
    /** Far more tries than fit in the grace period. */
    async refuseAWhile(target) {
      api.refusals = [];
      await expect.poll(() => api.refusals.filter((one) => one === target).length).toBeGreaterThan(12);
    },
    async startReplica(policy?) {
      const client = new KubeClient({ server: url, namespace: 'default', authorize: async () => ({}) });
      const [{ cache, turns }, log] = [recordingCache(), recordingLog()];
      const tuning = { minBackoffMs: 10, maxBackoffMs: 40 };
      const source = new KubernetesSource({ client, cache, log, namespaces: ['a', 'b'], policy, tuning });
      onTestFinished(() => source.stop().then(() => client.close()));
      const replica = { source, log, turns, isReady: false, keys: () => [...cache.values()].map(keyOf).sort() };
      source.start().then(() => (replica.isReady = true), String);
      return replica;
    },
  };
  const server = createServer((request, response) => {
    const { pathname, searchParams } = new URL(request.url, 'http://server');
    const [namespace, plural] = pathname.split('/').slice(-2);
    const target = `${namespace}/${plural}`;
    if (api.forbidden.test(target)) {
      api.refusals.push(target);
      response.writeHead(403).end();
    } else if (searchParams.has('watch')) {
      watches.set(response, namespace);
      response.flushHeaders();
    } else page(api.filled.test(target) ? [{ metadata: { namespace, name: 'x' } }] : [], '1')(response);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${server.address().port}`;
  onTestFinished(() => server.close().closeAllConnections());
  return api;
}

const ready = (replica) => expect.poll(() => replica.isReady).toBe(true);

test('a running replica and a new one both leave a forbidden namespace out, and take it back whole', async () => {
  const api = await startServer();
  const running = await api.startReplica();
  await ready(running);
  expect(running.keys()).toEqual(OF_BOTH);

  api.forbidden = /^b\//;
  const fresh = await api.startReplica();
  await ready(fresh);
  api.endWatchesIn('b');
  await expect.poll(running.keys).toEqual(OF_A);
  for (const { keys, source, log } of [running, fresh]) {
    expect(keys()).toEqual(OF_A);
    expect(Object.fromEntries(source.leftOut())).toEqual({ a: false, b: true });
    expect(log.lines.filter((line) => line.includes('RBAC forbids namespace b'))).toHaveLength(1);
  }

  api.forbidden = /^b\/secrets/;
  await api.refuseAWhile('b/secrets');
  expect([running.keys(), fresh.keys()]).toEqual([OF_A, OF_A]);

  api.forbidden = /^$/;
  for (const { keys, turns, source } of [running, fresh]) {
    await expect.poll(keys).toEqual(OF_BOTH);
    expect(turns.at(-1).toSorted()).toEqual(OF_B.map((key) => `+${key}`));
    expect(source.leftOut().get('b')).toBe(false);
  }
});

test('a deleted namespace is left out where a ClusterRole grants some kinds', async () => {
  const api = await startServer(/^b\/secrets/);
  api.filled = /^a\/(apisixroutes|secrets)$/;
  const replica = await api.startReplica();
  await ready(replica);
  expect(replica.keys()).toEqual(OF_A);
});

test('a confined namespace that can be read only in part is left out whole', async () => {
  const api = await startServer(/^b\/secrets/);
  const replica = await api.startReplica({ vital: [], areConfined: true });
  await ready(replica);
  expect(replica.keys()).toEqual(OF_A);
});

test.each([
  ['every namespace', /^[ab]\//, 'b/secrets'],
  ['one kind everywhere', /secrets/, 'b/secrets', { vital: [], areConfined: true }],
  ['the Secrets beside routes', /^b\/secrets/, 'b/secrets'],
  [
    'the global rules of a namespace that seems empty',
    /^b\/apisixglobalrules/,
    'b/apisixglobalrules',
    undefined,
    /^a\//,
  ],
  ['a vital namespace', /^b\//, 'b/secrets', { vital: ['b'], areConfined: true }],
])('forbidding %s holds the start back', async (_, forbidden, refused, policy, filled) => {
  const api = await startServer(forbidden);
  api.filled = filled ?? api.filled;
  const replica = await api.startReplica(policy);
  await api.refuseAWhile(refused);
  expect(replica.isReady).toBe(false);
  api.forbidden = /^$/;
  await ready(replica);
});

test('losing every right changes nothing, though one namespace shows it first', async () => {
  const api = await startServer();
  const replica = await api.startReplica();
  await ready(replica);
  api.forbidden = /./;
  api.endWatchesIn('b');
  await api.refuseAWhile('b/secrets');
  expect(replica.keys()).toEqual(OF_BOTH);
});
