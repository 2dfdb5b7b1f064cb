import { afterAll, expect, test } from 'vitest';
import { makeCertificate } from '../support/certificates.ts';
import { secret } from '../support/objects.ts';
import { runPortico } from '../support/portico.ts';
import { release, restrictedNamespace } from './support/chart.ts';
import { type Cluster, startCluster } from './support/cluster.ts';
import { OWN_NAMESPACE, startReplica } from './support/replica.ts';

let cluster: Cluster;
afterAll(() => cluster?.stop());

async function fallback(commonName) {
  const { cert, key } = await makeCertificate(commonName);
  return secret('edge/fallback', { 'tls.crt': cert, 'tls.key': key });
}

test("the chart's Roles let the default certificate come from a namespace that is not watched", async () => {
  cluster = await startCluster();
  await cluster.apply([restrictedNamespace(OWN_NAMESPACE), restrictedNamespace('edge')]);
  await cluster.apply(await fallback('first'));
  const values = { watchNamespaces: ['default'], defaultSslCertificate: 'edge/fallback' };
  await release(cluster, 'install', `${OWN_NAMESPACE}/portico`, values);
  const portico = await startReplica(cluster);
  const shown = async () => (await portico.send({ tls: { servername: '' } })).certificate;
  expect(await shown()).toBe('first');
  await cluster.apply(await fallback('second'));
  await expect.poll(shown).toBe('second');
  const flags = [
    `--kubeconfig=${cluster.kubeconfig}`,
    '--namespace=default',
    '--default-ssl-certificate=edge/fallback',
  ];
  const { stdout } = await runPortico(['check', '--cluster', ...flags]);
  expect(stdout).toMatch(/Flag --default-ssl-certificate +works as it is/);
  await cluster.kubectl('delete', 'secret', '--namespace=edge', 'fallback');
  await expect.poll(shown).toBe('Portico default certificate');
}, 300_000);
