import type { Written } from '../../base/schema.ts';
import { apisixTlsSchema } from '../../model/kubernetes/apisix-tls.ts';
import type { SecretReference } from '../../model/kubernetes/common.ts';
import type { Ssl } from '../../model/ssl.ts';
import { doubtsAboutAuthorities } from '../core/certificates/authorities.ts';
import { doubtsAbout } from '../core/certificates/key-pairs.ts';
import { demandOf, rivalGuard } from '../core/certificates/rival-guards.ts';
import { authoritiesOf, keyPairOf } from '../core/certificates/secrets.ts';
import { entityId } from '../core/ids.ts';
import { claimHosts, mayReach } from '../core/tenancy/boundaries.ts';
import type { Translation } from '../core/translation.ts';
import { compact, member, membersNear, unique, validItems } from '../core/values.ts';

type Spec = Written<typeof apisixTlsSchema>;

const CA_KEYS = ['cert', 'tls.crt', 'ca.crt'];

/** Without its authorities, or with a revocation list that cannot be read, a host admits no client. */
function trustedBy(job: Translation, caSecret: SecretReference): { ca: string; crl?: string } {
  const field = 'spec.client.caSecret';
  if (!mayReach(job, caSecret.namespace, `${field}.namespace`)) return { ca: '' };
  const trusted = authoritiesOf(job.lookup, caSecret, CA_KEYS, 'clients');
  if ('cause' in trusted) {
    job.unresolved(field, trusted.cause);
    return { ca: '' };
  }
  for (const doubt of doubtsAboutAuthorities(job.lookup, trusted)) job.warn(field, doubt);
  return trusted;
}

function translateClient(job: Translation, client: NonNullable<Spec['client']>): Ssl['client'] {
  const { caSecret, depth, skip_mtls_uri_regex: patterns = [] } = client;
  for (const [index, pattern] of patterns.entries()) {
    const cause = job.checks.regex(pattern);
    if (cause !== undefined) job.error(`spec.client.skip_mtls_uri_regex[${index}]`, cause);
  }
  const { ca, crl } = trustedBy(job, caSecret);
  return compact({ ca, crl, depth, skip_mtls_uri_regex: patterns.length > 0 ? patterns : undefined });
}

export function translateApisixTls(job: Translation): void {
  const spec = job.spec(apisixTlsSchema);
  const written = job.resource.spec;
  const hosts = validItems(apisixTlsSchema.properties.hosts.items, member(written, 'hosts'));
  const snis = hosts.length > 0 && claimHosts(job, unique(hosts.map((host) => host.toLowerCase())), 'spec.hosts');
  if (!snis) return;

  const ssl: Ssl = { snis, labels: job.labels };
  if (spec && mayReach(job, spec.secret.namespace, 'spec.secret.namespace')) {
    const pair = keyPairOf(job.lookup, spec.secret);
    if ('cause' in pair) job.unresolved('spec.secret', pair.cause);
    else {
      [ssl.cert, ssl.key] = [pair.cert, pair.key];
      for (const doubt of doubtsAbout(job.lookup, pair, 'server', snis)) job.warn('spec.secret', doubt);
    }
  }
  if (spec?.client) ssl.client = translateClient(job, spec.client);
  else if (!spec && membersNear(written, 'client').length > 0) ssl.client = { ca: '' };
  const rivalry = ssl.client && rivalGuard(job, snis, demandOf(ssl));
  if (rivalry) job.warn('spec.client', rivalry);
  job.emit({ kind: 'ssls', id: entityId(job.origin), value: ssl, origin: job.origin }, 'spec');
}
