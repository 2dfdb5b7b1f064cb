// Stands in for cert-manager and its CA: ClusterIssuers are stored unchecked, and no challenge is made.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { makeCertificate } from '../../support/certificates.ts';
import { secret } from '../../support/objects.ts';
import type { Cluster } from './cluster.ts';
import { otherCrd } from './crds.ts';

export async function installCertManager(cluster: Cluster) {
  await cluster.apply(otherCrd('cert-manager.io', 'v1', 'ClusterIssuer', 'Cluster'));
  const issuer = await makeCertificate('guides', { ca: true });
  const caFile = join(cluster.folder, 'issuer.crt');
  writeFileSync(caFile, issuer.cert);
  return {
    caFile,
    /** Writes the Secrets of each Ingress that names a ClusterIssuer, which must exist. */
    async issue() {
      const { items } = JSON.parse(await cluster.kubectl('get', 'ingresses', '--output=json'));
      for (const { metadata, spec } of items) {
        const name = metadata.annotations?.['cert-manager.io/cluster-issuer'];
        if (!name) continue;
        await cluster.kubectl('get', 'clusterissuer', name);
        for (const { hosts, secretName } of spec.tls) {
          const { cert, key } = await makeCertificate(hosts[0], { hosts, issuer });
          await cluster.apply(secret(`default/${secretName}`, { 'tls.crt': cert, 'tls.key': key }));
        }
      }
    },
  };
}
