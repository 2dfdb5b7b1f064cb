import { covers } from '../../../base/x509/certificate.ts';
import type { IngressTls } from '../../../model/kubernetes/ingress.ts';
import type { Ssl } from '../../../model/ssl.ts';
import { doubtsAbout } from '../../core/certificates/key-pairs.ts';
import { keyPairOf } from '../../core/certificates/secrets.ts';
import { entityId } from '../../core/ids.ts';
import { claimHosts } from '../../core/tenancy/boundaries.ts';
import type { Translation } from '../../core/translation.ts';
import { unique } from '../../core/values.ts';

/** `otherNames` are those that the Ingress answers to and `entries` do not list. They get a certificate that is for them. */
export function translateIngressTls(
  job: Translation,
  entries: readonly IngressTls[],
  otherNames: readonly string[] = [],
): void {
  entries.forEach(({ hosts = [], secretName }, index) => {
    // An entry with no Secret asks for whatever certificate its hosts would get anyway.
    if (!secretName) return;
    const field = `spec.tls[${index}]`;
    const pair = keyPairOf(job.lookup, { namespace: job.namespace, name: secretName });
    const isUsable = !('cause' in pair);
    if (!isUsable) job.unresolved(`${field}.secretName`, pair.cause);
    const names = hosts.length === 0 && isUsable ? pair.facts.names : hosts;
    if (names.length === 0) {
      if (isUsable) job.warn(`${field}.hosts`, 'is empty and the certificate has no DNS names, so it is not served');
      return;
    }
    const snis = claimHosts(job, unique(names.map((name) => name.toLowerCase())), `${field}.hosts`);
    if (!snis) return;
    const others = isUsable ? otherNames.filter((name) => covers(pair.facts.names, name)) : [];
    const ssl: Ssl = { snis: unique([...snis, ...others]), labels: job.labels };
    if (isUsable) {
      [ssl.cert, ssl.key] = [pair.cert, pair.key];
      for (const doubt of doubtsAbout(job.lookup, pair, 'server', snis)) job.warn(`${field}.secretName`, doubt);
    }
    job.emit({ kind: 'ssls', id: entityId(job.origin, String(index)), value: ssl, origin: job.at(index) }, field);
  });
}
