// A watched namespace that loses its Role, as when it is deleted.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { apisixRoute, service } from '../support/objects.ts';
import { release, restrictedNamespace } from './support/chart.ts';
import { type Cluster, startCluster } from './support/cluster.ts';
import { namespace, sliceOf, startPod } from './support/pods.ts';
import { startReplica } from './support/replica.ts';

/** A right that is gone shows when its watch ends, which takes up to 30 s. */
const SLOWLY = { timeout: 120_000, interval: 200 };
let cluster: Cluster;

beforeAll(async () => {
  cluster = await startCluster();
}, 300_000);
afterAll(() => cluster?.stop());

test('old and new replicas serve the others, and pick it up when its Role is back', { timeout: 600_000 }, async ({
  onTestFinished,
}) => {
  const backend = await startPod('web');
  onTestFinished(backend.stop);
  const values = { watchNamespaces: ['a', 'b'] };
  await cluster.apply([restrictedNamespace('portico'), values.watchNamespaces.map(namespace)]);
  await release(cluster, 'install', 'portico/portico', values);
  await cluster.kubectl('wait', '--for=condition=Established', '--timeout=100s', 'crd', '--all');
  await cluster.apply(
    values.watchNamespaces.flatMap((name) => [
      service(`${name}/web`),
      sliceOf(`${name}/web`, [backend]),
      apisixRoute(`${name}/site`, {}, { paths: [`/${name}`] }),
    ]),
  );
  const seen = async (replica) => ({
    a: (await replica.send('/a')).status,
    b: (await replica.send('/b')).status,
    leftOut: await replica.metric('portico_namespace_left_out{name="b"}'),
  });
  const [whole, withoutB] = [
    { a: 200, b: 200, leftOut: 0 },
    { a: 200, b: 404, leftOut: 1 },
  ];
  const running = await startReplica(cluster, { name: 'running' });
  expect(await seen(running)).toEqual(whole);

  await cluster.kubectl('delete', 'role,rolebinding', '--all', '--namespace=b');
  const fresh = await startReplica(cluster, { name: 'fresh' });
  expect(await seen(fresh)).toEqual(withoutB);
  await expect.poll(() => seen(running), SLOWLY).toEqual(withoutB);

  await release(cluster, 'upgrade', 'portico/portico', values);
  for (const replica of [running, fresh]) await expect.poll(() => seen(replica), SLOWLY).toEqual(whole);
});
