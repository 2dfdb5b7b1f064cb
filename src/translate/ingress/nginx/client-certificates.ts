import type { Ssl } from '../../../model/ssl.ts';
import { doubtsAboutAuthorities } from '../../core/certificates/authorities.ts';
import { demandOf, rivalGuard } from '../../core/certificates/rival-guards.ts';
import { authoritiesOf } from '../../core/certificates/secrets.ts';
import { entityId } from '../../core/ids.ts';
import { compact, itemsOf, member, unique } from '../../core/values.ts';
import { type ClientCertificates, notes } from './notes.ts';
import type { Reading } from './reading.ts';

const MODES = { on: 'request', optional: 'optional', optional_no_ca: 'optional_no_ca' } as const;
/** Each host takes a copy of the revocation lists to every worker. */
const MOST_LIST_MEBIBYTES = 32;

/** What an Ingress asks of the clients of each of its hosts. */
interface Rule {
  ssl: Ssl;
  demand: string;
  certificates: ClientCertificates;
}

const rules = new WeakMap<Reading, Rule | undefined>();

/** Without its authorities, or with a revocation list that cannot be read, a host admits no client. */
function trustedBy(reading: Reading): { ca: string; crl?: string } {
  const { lookup } = reading.job;
  const secret = reading.reference('auth-tls-secret', 'Secret');
  if (!secret) return { ca: '' };
  const trusted = authoritiesOf(lookup, secret, ['ca.crt'], 'clients');
  if ('cause' in trusted) {
    reading.lacks('auth-tls-secret', `${trusted.cause}; no client is admitted until that is corrected`);
    return { ca: '' };
  }
  const hosts = unique(itemsOf(member(reading.job.resource.spec, 'rules')).map((rule) => member(rule, 'host')));
  if (hosts.length * (trusted.crl?.length ?? 0) > MOST_LIST_MEBIBYTES * 2 ** 20) {
    const cause = `ca.crl, once for each of ${hosts.length} hosts, is over ${MOST_LIST_MEBIBYTES} MiB`;
    reading.lacks('auth-tls-secret', `${cause}; no client is admitted until there are fewer hosts or a shorter list`);
    return { ca: '' };
  }
  for (const doubt of doubtsAboutAuthorities(lookup, trusted)) reading.warn('auth-tls-secret', doubt);
  return compact({ ca: trusted.ca, crl: trusted.crl });
}

function readRule(reading: Reading): Rule | undefined {
  const { job } = reading;
  if (reading.text('auth-tls-secret') === undefined) return undefined;
  const mode = reading.choice('auth-tls-verify-client', ['on', 'off', 'optional', 'optional_no_ca']) ?? 'on';
  if (mode === 'off') return undefined;
  const client = { ...trustedBy(reading), depth: reading.integer('auth-tls-verify-depth') ?? 1 };
  const redirects_plain_http = reading.flag('ssl-redirect') !== false || reading.flag('force-ssl-redirect') === true;
  const ssl: Ssl = { client, verify_client: MODES[mode], redirects_plain_http, labels: job.labels };

  const subjectPattern = reading.text('auth-tls-match-cn');
  const fault = subjectPattern === undefined ? undefined : job.checks.regex(subjectPattern);
  if (fault !== undefined) reading.error('auth-tls-match-cn', `${fault}; correct it`);
  const passesCertificate = reading.flag('auth-tls-pass-certificate-to-upstream') ?? false;
  const demand = demandOf(ssl);
  const certificates = {
    demand: `${demand} ${subjectPattern ?? ''}`,
    isRequired: mode === 'on',
    passesCertificate,
    subjectPattern: fault === undefined ? subjectPattern : undefined,
  };
  return { ssl, demand, certificates };
}

/** Returns what every Ingress of the host must do about client certificates, whichever of them asks for them. */
export function guardHost(reading: Reading, host: string, names: string[]): ClientCertificates | undefined {
  const { job } = reading;
  if (!rules.has(reading)) rules.set(reading, readRule(reading));
  const own = rules.get(reading);
  const inForce = notes.clientCertificates.read(job, host) ?? own?.certificates;
  if (!own) return inForce;

  const value = { ...own.ssl, snis: names };
  job.emit({ kind: 'ssls', id: entityId(job.origin, `client-${host}`), value, origin: job.origin });
  notes.clientCertificates.publish(job, host, own.certificates);
  const rivalry = rivalGuard(job, names, own.demand);
  if (inForce?.demand !== own.certificates.demand) {
    const advice = `differs from the auth-tls-* annotations of an older Ingress of ${host}, which decide for the whole host; make them agree`;
    reading.refuse('auth-tls-secret', reading.field('auth-tls-secret'), advice);
  } else if (rivalry) reading.warn('auth-tls-secret', rivalry);
  return inForce;
}
