// The README's command for trying Portico on a cluster where nothing of Portico's is installed.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { send } from '../support/client.ts';
import { stepsOf } from '../support/guide.ts';
import { ingress, ingressRule, service, slice } from '../support/objects.ts';
import { runPortico, scratchFolder, startPortico } from '../support/portico.ts';
import { adminApi } from './support/api.ts';
import { startCluster } from './support/cluster.ts';
import { sliceOf, startPod } from './support/pods.ts';

const POLICY = {
  apiVersion: 'audit.k8s.io/v1',
  kind: 'Policy',
  rules: [{ level: 'Metadata', users: ['system:serviceaccount:default:laptop'] }],
};

const site = (name: string, annotations = {}) =>
  ingress(
    name,
    { ingressClassName: 'nginx', rules: [ingressRule(`${name}.test`, '/', 'Prefix', name)] },
    { annotations },
  );

test("the README's command serves a cluster, and only reads it", { timeout: 180_000 }, async () => {
  const folder = scratchFolder({ policy: JSON.stringify(POLICY) });
  const [policy, audit] = [join(folder, 'policy'), join(folder, 'audit')];
  const cluster = await startCluster({
    apiServerFlags: [`--audit-policy-file=${policy}`, `--audit-log-path=${audit}`],
  });
  onTestFinished(cluster.stop);
  const pod = await startPod('near');
  onTestFinished(pod.stop);
  await cluster.kubectl('create', 'serviceaccount', 'laptop');
  await cluster.kubectl(
    'create',
    'clusterrolebinding',
    'laptop',
    '--clusterrole=cluster-admin',
    '--serviceaccount=default:laptop',
  );
  // The tests' network has no route to the second address.
  await cluster.apply([site('near'), service('near'), sliceOf('near', [pod])]);
  await cluster.apply([site('far'), service('far'), slice('far', ['10.250.0.1'])]);

  const token = await adminApi(cluster).tokenOf({ namespace: 'default', name: 'laptop' });
  const { command } = stepsOf('README.md').find((step) => step.command.startsWith('portico serve'));
  const args = command.replace('~/.kube/config', cluster.kubeconfigFor({ token })).split(/ +/).slice(2);
  const portico = await startPortico({ args, env: { PORTICO_CONTROL: undefined } });
  const statusOf = async (host: string) => (await send(9080, { host })).status;
  expect([await statusOf('near.test'), await statusOf('far.test')]).toEqual([200, 502]);
  expect((await runPortico(['explain', 'http://far.test/'], { env: { PORTICO_CONTROL: undefined } })).stdout).toContain(
    '10.250.0.1',
  );

  // A rejected edit is what would store a last good spec.
  await cluster.apply(site('near', { 'nginx.ingress.kubernetes.io/allowlist-source-range': 'nonsense' }));
  await expect.poll(() => JSON.stringify(portico.logs)).toContain('allowlist-source-range');
  expect(await statusOf('near.test')).toBe(200);
  expect(await portico.stop()).toBe(0);
  const verbs = readFileSync(audit, 'utf8')
    .match(/.+/g)
    .map((line) => JSON.parse(line).verb);
  expect(verbs).toContain('watch');
  expect(verbs.filter((verb) => !['get', 'list', 'watch'].includes(verb))).toEqual([]);
});
