// The statuses of APISIX's `v1alpha1` kinds, on a real API server and with the chart's CRDs and role.
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { classWithProxy, policy } from '../support/apisix-gateway.ts';
import { alpha, ingress, ingressRule, service } from '../support/objects.ts';
import { release } from './support/chart.ts';
import { type Cluster, startCluster } from './support/cluster.ts';
import { inspector, named, SLOWLY } from './support/inspect.ts';
import { install, OWN_NAMESPACE, startReplica } from './support/replica.ts';

vi.setConfig({ testTimeout: 240_000 });

let cluster: Cluster;
beforeAll(async () => {
  cluster = await startCluster();
  // A folder of other CRDs, such as APISIX's own, may stand in for ours.
  await install(cluster, process.env.CRDS);
  await release(cluster, 'upgrade', `${OWN_NAMESPACE}/portico`, { 'status.publishService': false });
}, 300_000);
afterAll(() => cluster?.stop());

test('each object says what became of it, beside the entries of other controllers', async () => {
  const kube = inspector(cluster);
  const site = ingress('site', { ingressClassName: 'inner', rules: [ingressRule('site.test')] });
  const auth = { type: 'AdminKey', adminKey: { value: 'unused' } };
  const provider = { type: 'ControlPlane', controlPlane: { endpoints: ['http://admin.test'], auth } };
  const proxy = alpha('GatewayProxy', 'p', { provider, statusAddress: ['192.0.2.7'] });
  const config = alpha('PluginConfig', 'c', { plugins: [{ name: 'kay-auth' }] });
  const narrow = policy('HTTPRoutePolicy', 'n', ['Ingress/site'], { vars: [['http_x_team', 'in', ['staff']]] });
  const [first, second] = ['a', 'b'].map((name) =>
    policy('BackendTrafficPolicy', name, ['Service/web'], { retries: 1 }),
  );
  await cluster.apply([service('web'), classWithProxy('inner', 'p'), site, proxy, config, narrow, first, second]);
  const accepted = { type: 'Accepted', status: 'True', reason: 'Accepted', message: '' };
  const conditions = [{ ...accepted, lastTransitionTime: '2020-01-01T00:00:00Z' }];
  await kube.setStatus(narrow, {
    ancestors: [{ ancestorRef: { name: 'theirs' }, controllerName: 'rival.test/gateway', conditions }],
  });

  const portico = await startReplica(cluster);
  const ancestors = (object) =>
    expect.poll(async () => {
      const entries = (await kube.get(...named(object))).status?.ancestors ?? [];
      return entries.map(
        ({ ancestorRef, conditions: [{ status, reason }] }) => `${ancestorRef.name} ${status} ${reason}`,
      );
    }, SLOWLY);
  await ancestors(narrow).toEqual(['theirs True Accepted', 'inner True Accepted']);
  await ancestors(first).toEqual(['inner True Accepted']);
  await ancestors(second).toEqual(['inner False Conflicted']);
  await expect.poll(() => kube.addresses(site), SLOWLY).toEqual([{ ip: '192.0.2.7' }]);
  await expect.poll(() => kube.events(config), SLOWLY).toEqual([expect.stringContaining('spec.plugins[0].name')]);
  await expect.poll(() => portico.metric('portico_status_queue_length')).toBe(0);
  expect(await portico.metric('portico_status_writes_total{what="status",result="error"}')).toBeFalsy();
  // APISIX's CRDs of these two kinds have no status.
  if (!process.env.CRDS) {
    expect(await kube.conditions(config)).toMatchObject({ Accepted: { status: 'False' } });
    expect(await kube.conditions(proxy)).toMatchObject({
      Accepted: { status: 'True', message: expect.stringContaining('spec.provider') },
    });
  }

  await kube.remove(first);
  await ancestors(second).toEqual(['inner True Accepted']);
  await kube.remove(site);
  await ancestors(narrow).toEqual(['theirs True Accepted']);
});
