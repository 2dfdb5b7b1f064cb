import { afterAll, beforeAll, expect, test } from 'vitest';
import { ADMIN_KEY, adminClient } from '../support/admin.ts';
import { startBackend } from '../support/backend.ts';
import { startPortico } from '../support/portico.ts';
import { type Cluster, startCluster } from './support/cluster.ts';

let cluster: Cluster;
beforeAll(async () => {
  cluster = await startCluster();
  await cluster.apply(['own', 'shop'].map((name) => ({ apiVersion: 'v1', kind: 'Namespace', metadata: { name } })));
});
afterAll(() => cluster?.stop());

/** Portico's own namespace is not among those that it serves. */
async function startReplica(hasKey = true) {
  const args = ['--kubeconfig', cluster.kubeconfig, '--own-namespace', 'own', '--namespace', 'shop'];
  const replica = await startPortico({
    args: [...args, '--write-status', 'off', '--admin', '127.0.0.1:0'],
    env: { PORTICO_ADMIN_KEY: hasKey ? ADMIN_KEY : '', PORTICO_ADMIN_KEYRING: 'a-key-for-the-keyring' },
  });
  const answer = async (path, apikey = '') => (await replica.send({ path, headers: { apikey } })).status;
  return { ...replica, call: adminClient(replica.ports.admin), answer };
}

async function secrets() {
  const selected = ['-n', 'own', '-l', 'portico.dev/admin-store=portico', '-o', 'json'];
  const { items } = JSON.parse(await cluster.kubectl('get', 'secrets', ...selected));
  return items.map((secret) => ({ ...secret, record: JSON.parse(atob(secret.data.record)) }));
}

test('replicas share what is written, and keep it across kill -9', { timeout: 280_000 }, async () => {
  const { upstream } = await startBackend();
  const [a, b] = await Promise.all([startReplica(), startReplica()]);

  // Each write leans on the one before, which went to the other replica.
  const route = { uri: '/tea', upstream_id: '_U.', plugins: { 'key-auth': {} } };
  const writes = [
    await b.call('PUT', '/upstreams/_U.', upstream),
    await a.call('PUT', '/routes/tea', route),
    await b.call('PUT', '/consumers', { username: 'ann' }),
    await a.call('PUT', '/consumers/ann/credentials/c', { plugins: { 'key-auth': { key: 'green-door' } } }),
  ];
  expect(writes.map(({ status }) => status)).toEqual([201, 201, 201, 201]);
  expect(await a.answer('/tea', 'green-door')).toBe(200);
  await expect.poll(() => b.answer('/tea', 'green-door')).toBe(200);

  const patch = (n) => (n % 2 ? a : b).call('PATCH', '/routes/tea', { labels: { [`l${n}`]: 'x' } });
  const patches = await Promise.all(Array.from({ length: 20 }, (_, n) => patch(n)));
  expect(patches.map(({ status }) => status)).toEqual(Array(20).fill(200));

  await a.call('PUT', '/routes/gone', { uri: '/gone', upstream });
  const stored = await secrets();
  expect(stored).toHaveLength(5);
  expect(JSON.stringify(stored.map(({ record }) => record))).not.toContain('green-door');
  expect(Object.keys(stored.find(({ record }) => record.id === 'tea').record.value.labels)).toHaveLength(20);

  // The same Secret in a namespace that is served counts for nothing.
  const { record, metadata, ...copy } = stored.find((secret) => secret.record.id === 'gone');
  await cluster.apply({ ...copy, metadata: { name: metadata.name, labels: metadata.labels, namespace: 'shop' } });
  expect((await b.call('DELETE', '/routes/gone')).status).toBe(200);
  expect(await b.answer('/gone')).toBe(404);
  expect((await a.call('PUT', '/routes/brief?ttl=3', { uri: '/brief', upstream })).status).toBe(201);

  await Promise.all([a.stop('SIGKILL'), b.stop('SIGKILL')]);
  const [withApi, withoutApi] = await Promise.all([startReplica(), startReplica(false)]);
  for (const { answer } of [withApi, withoutApi]) {
    expect([await answer('/tea', 'green-door'), await answer('/tea'), await answer('/gone')]).toEqual([200, 401, 404]);
    await expect.poll(() => answer('/brief')).toBe(404);
  }
  await expect.poll(secrets).toHaveLength(4);

  await cluster.killApiServer();
  expect((await withApi.call('PATCH', '/routes/tea', { status: 0 })).status).toBe(503);
  expect((await withApi.call('GET', '/routes/tea')).json.value).not.toHaveProperty('status');
  expect(await withApi.answer('/tea', 'green-door')).toBe(200);
});
