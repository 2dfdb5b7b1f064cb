import { afterAll, beforeAll, expect, test } from 'vitest';
import { apisixRoute, ingress, ingressRule, service } from '../support/objects.ts';
import { runPortico } from '../support/portico.ts';
import { type Cluster, startCluster } from './support/cluster.ts';
import { namespace } from './support/pods.ts';

let cluster: Cluster;
let lister: string;

const ingressClass = (name, controller) => ({
  apiVersion: 'networking.k8s.io/v1',
  kind: 'IngressClass',
  metadata: { name },
  spec: { controller },
});
const site = (id, ingressClassName, annotation?) => {
  const annotations = annotation && { [`nginx.ingress.kubernetes.io/${annotation}`]: 'x' };
  return ingress(id, { ingressClassName, rules: [ingressRule(`${id.split('/').at(-1)}.test`)] }, { annotations });
};

async function account(name) {
  await cluster.kubectl('create', 'serviceaccount', name);
  return cluster.kubeconfigFor({ token: (await cluster.kubectl('create', 'token', name)).trim() });
}

beforeAll(async () => {
  cluster = await startCluster();
  await cluster.kubectl('apply', '-f', 'crds');
  await cluster.kubectl('wait', '--for=condition=Established', 'crd', '--all');
  await cluster.apply([
    [ingressClass('public', 'k8s.io/ingress-nginx'), ingressClass('rival', 'rival.test/controller')],
    [namespace('clean'), service('clean/web'), site('clean/plain', 'public'), service('web')],
    [site('misspelt', 'public', 'rewrite-targt'), site('guarded', 'nginx', 'server-snippet'), site('foreign', 'rival')],
    [apisixRoute('good', {}, { hosts: ['good.test'] }), apisixRoute('bad', { plugins: [{ name: 'kay-auth' }] })],
    {
      apiVersion: 'apisix.apache.org/v1alpha1',
      kind: 'PluginConfig',
      metadata: { name: 'newer' },
      spec: { plugins: [{ name: 'kay-auth' }] },
    },
  ]);
  // This account can only list, so the command cannot have changed anything.
  await cluster.apply({
    apiVersion: 'rbac.authorization.k8s.io/v1',
    kind: 'ClusterRole',
    metadata: { name: 'lister' },
    rules: [{ apiGroups: ['*'], resources: ['*'], verbs: ['list'] }],
  });
  await cluster.kubectl(
    'create',
    'clusterrolebinding',
    'lister',
    '--clusterrole=lister',
    '--serviceaccount=default:lister',
  );
  lister = await account('lister');
});
afterAll(() => cluster?.stop());

const check = (kubeconfig, ...args) => runPortico(['check', '--cluster', '--kubeconfig', kubeconfig, ...args]);

test('gives each object of either controller a verdict, as JSON', async () => {
  const { stdout, code } = await check(lister, '--json');
  const { objects, summary, passedOver } = JSON.parse(stdout);
  expect(Object.fromEntries(objects.map(({ name, verdict }) => [name, verdict]))).toEqual({
    bad: 'change',
    newer: 'change',
    guarded: 'change',
    misspelt: 'differs',
    good: 'works',
    plain: 'works',
  });
  expect(objects[0].problems[0]).toMatchObject({
    field: expect.stringContaining('spec.http[0].plugins[0]'),
    cause: expect.stringContaining('key-auth'),
  });
  expect(passedOver).toMatchObject([{ name: 'foreign', cause: expect.stringContaining('"rival"') }]);
  expect([summary, code]).toEqual([{ change: 3, differs: 1, works: 2 }, 1]);
});

test('prints a table, and passes when nothing needs a change', async () => {
  const { stdout, code } = await check(lister, '--namespace', 'clean');
  expect(stdout).toMatch(
    /^OBJECT +VERDICT +DETAIL\nIngress clean\/plain +works as it is\n\nWith .*--nginx-class public/,
  );
  expect(code).toBe(0);
});

test('fails, rather than report on a part, when it may not list', async () => {
  const { stdout, stderr, code } = await check(await account('nobody'));
  expect([stdout, code]).toEqual(['', 1]);
  expect(stderr).toMatch(/^portico: .*403.*cannot list/);
});
