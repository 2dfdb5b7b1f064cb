// Last good specs and host claims in the real API server, with the chart's own RBAC.
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { apisixRoute, custom, ingress, ingressRule, service } from '../support/objects.ts';
import { type Cluster, startCluster } from './support/cluster.ts';
import { SLOWLY } from './support/inspect.ts';
import { namespace, type Pod, sliceOf, startPod } from './support/pods.ts';
import { install, OWN_NAMESPACE, startReplica } from './support/replica.ts';

vi.setConfig({ testTimeout: 240_000 });

let cluster: Cluster;
let pods: Pod[];

beforeAll(async () => {
  cluster = await startCluster();
  await install(cluster);
  pods = [await startPod('a'), await startPod('b')];
  const withService = (pod) => [namespace(pod.name), service(`${pod.name}/web`), sliceOf(`${pod.name}/web`, [pod])];
  await cluster.apply(pods.flatMap(withService));
}, 300_000);
afterAll(async () => {
  for (const pod of pods ?? []) pod.stop();
  await cluster?.stop();
});

const route = (id, hosts) => apisixRoute(id, {}, { hosts, paths: ['/*'] });
const blocker = (rule) =>
  custom('ApisixGlobalRule', `${OWN_NAMESPACE}/block`, {
    plugins: [{ name: 'uri-blocker', enable: true, config: { block_rules: [rule] } }],
  });
const guarded = (range) =>
  ingress(
    'a/guarded',
    { ingressClassName: 'portico', rules: [ingressRule('guarded.test')] },
    { annotations: { 'k8s.apisix.apache.org/allowlist-source-range': range } },
  );
const GOOD = [route('a/site', ['a.test']), route('b/site', ['b.test']), blocker('^/private'), guarded('10.0.0.0/8')];
const BAD = [route('a/site', ['a.test', 'b.test']), blocker('('), guarded('10.0.0.0/33')];
const SERVED = ['a', 'b', 403, 403];

async function answersOf(replica) {
  const asked = [
    { host: 'a.test' },
    { host: 'b.test' },
    { host: 'a.test', path: '/private' },
    { host: 'guarded.test' },
  ];
  const replies = await Promise.all(asked.map((sent) => replica.send(sent)));
  return replies.map(({ status, body }) => (status === 200 ? JSON.parse(body).pod : status));
}

async function records() {
  const listed = await cluster.kubectl('get', 'secrets', '-n', OWN_NAMESPACE, '-l', 'portico.dev/state', '-o', 'name');
  return listed.split('\n').filter(Boolean);
}

test('new replicas serve what the old ones did, and the records go once the objects are mended', async () => {
  await cluster.apply(GOOD);
  const start = (name) => startReplica(cluster, { name, tenancy: 'strict' });
  const old = [await start('old-0'), await start('old-1')];
  for (const replica of old) expect(await answersOf(replica)).toEqual(SERVED);
  expect(await records()).toEqual([]);

  await cluster.apply(BAD);
  await expect.poll(records, SLOWLY).toHaveLength(BAD.length + 1);
  await old[0].stop();
  const beside = await start('new-0');
  for (const replica of [old[1], beside]) expect(await answersOf(replica)).toEqual(SERVED);
  await Promise.all([old[1].stop('SIGKILL'), beside.stop('SIGKILL')]);
  const alone = await start('new-1');
  expect(await answersOf(alone)).toEqual(SERVED);

  await cluster.apply(GOOD);
  await expect.poll(records, SLOWLY).toEqual([]);
  expect(alone.logs.filter(({ msg }) => /state/.test(msg))).toEqual([]);
});

test('without the right to write, says so and goes on', async () => {
  const role = JSON.parse(await cluster.kubectl('get', 'role', 'portico', '-n', OWN_NAMESPACE, '-o', 'json'));
  const rules = role.rules.filter(({ resources }) => !resources.includes('secrets'));
  await cluster.kubectl('patch', 'role', 'portico', '-n', OWN_NAMESPACE, '-p', JSON.stringify({ rules }));
  await cluster.apply(GOOD);
  const replica = await startReplica(cluster, { tenancy: 'strict' });
  await cluster.apply(BAD);
  const warning = () => replica.logs.find(({ msg }) => msg.startsWith('the state cannot be written'))?.cause;
  await expect.poll(warning, SLOWLY).toMatch(/forbidden/);
  await expect.poll(() => replica.metric('portico_state_unsaved'), SLOWLY).toBe(BAD.length + 1);
  expect(await answersOf(replica)).toEqual(SERVED);
});
