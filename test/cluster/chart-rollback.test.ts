// What must outlive a rollback, and the tools that prune. The test plays the autoscaler.
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { CHART, objectsIn } from './support/chart.ts';
import { type Cluster, startCluster } from './support/cluster.ts';

vi.setConfig({ testTimeout: 240_000 });

let cluster: Cluster;
beforeAll(async () => {
  cluster = await startCluster();
}, 300_000);
afterAll(() => cluster?.stop());

function releaseIn(namespace: string, isServerSide: boolean) {
  const helm = (...args) => cluster.helm(...args, `--namespace=${namespace}`, `--server-side=${isServerSide}`);
  const kubectl = (...args) => cluster.kubectl(...args, `--namespace=${namespace}`);
  return {
    deploy(tag, isScaled = true) {
      const values = `--set=crds.install=false,autoscaling.enabled=${isScaled},image.tag=${tag}`;
      return helm('upgrade', 'portico', CHART, '--install', '--create-namespace', values);
    },
    rollBack: (revision) => helm('rollback', 'portico', revision),
    autoscale: (replicas) => kubectl('scale', 'deployment/portico', `--replicas=${replicas}`),
    state: () => kubectl('get', 'deployment/portico', '--output=jsonpath={.spec.replicas} x {..image}'),
  };
}

test.for([true, false])("a rollback keeps the autoscaler's count, with --server-side=%s", async (isServerSide) => {
  const { deploy, rollBack, autoscale, state } = releaseIn(`scaled-${isServerSide}`, isServerSide);
  await deploy('first');
  await autoscale(3);
  await deploy('good');
  expect(await state()).toBe('3 x portico-ingress:good');
  await autoscale(8);
  await deploy('bad');
  await rollBack('2');
  expect(await state()).toBe('8 x portico-ingress:good');
});

test('after autoscaling is turned on, the count is carried until the autoscaler has taken it over', async () => {
  const { deploy, rollBack, autoscale, state } = releaseIn('turned', true);
  await deploy('fixed', false);
  for (const tag of ['on', 'idle']) {
    await deploy(tag);
    expect(await state()).toBe(`2 x portico-ingress:${tag}`);
  }
  await autoscale(3);
  await deploy('good');
  expect(await state()).toBe('3 x portico-ingress:good');
  await autoscale(8);
  await deploy('bad');
  await rollBack('4');
  expect(await state()).toBe('8 x portico-ingress:good');
});

test('with client-side apply, it is carried from then on, since dropping it would leave one pod', async () => {
  const { deploy, autoscale, state } = releaseIn('client', false);
  await deploy('fixed', false);
  await deploy('on');
  await autoscale(5);
  await deploy('next');
  expect(await state()).toBe('5 x portico-ingress:next');
});

test('every CRD tells Helm and Argo CD not to delete it', async () => {
  const rendered = objectsIn(await cluster.helm('template', 'portico', CHART));
  const crds = rendered.filter((one) => one?.kind === 'CustomResourceDefinition');
  expect(crds).not.toHaveLength(0);
  for (const { metadata } of crds) {
    expect(metadata.annotations).toMatchObject({
      'helm.sh/resource-policy': 'keep',
      'argocd.argoproj.io/sync-options': 'Prune=false,Delete=false',
    });
  }
});
