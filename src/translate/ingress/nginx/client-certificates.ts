import type { Ssl } from '../../../model/ssl.ts';
import { doubtsAboutAuthorities } from '../../core/certificates/authorities.ts';
import { demandOf, rivalGuard } from '../../core/certificates/rival-guards.ts';
import { authoritiesOf } from '../../core/certificates/secrets.ts';
import { entityId } from '../../core/ids.ts';
import { compact, itemsOf, member, unique } from '../../core/values.ts';
import { type ClientCertificates, notes } from './notes.ts';
import type { IngressSettings } from './settings.ts';

const MODES = { on: 'request', optional: 'optional', optional_no_ca: 'optional_no_ca' } as const;
const ERROR_PAGE = /^https?:\/\/[!-#%-~]+$/;
/** Each host takes a copy of the revocation lists to every worker. */
const MOST_LIST_MEBIBYTES = 32;

/** What an Ingress asks of the clients of each of its hosts. */
interface Rule {
  ssl: Ssl;
  demand: string;
  certificates: ClientCertificates;
}

const rules = new WeakMap<IngressSettings, Rule | undefined>();

/** Without its authorities, or with a revocation list that cannot be read, a host admits no client. */
function trustedBy(settings: IngressSettings): { ca: string; crl?: string } {
  const { lookup } = settings.job;
  const secret = settings.reference('auth-tls-secret', 'Secret');
  if (!secret) return { ca: '' };
  const trusted = authoritiesOf(lookup, secret, ['ca.crt'], 'clients');
  if ('cause' in trusted) {
    settings.closeUntilResolved('auth-tls-secret', `${trusted.cause}; no client is admitted until that is corrected`);
    return { ca: '' };
  }
  const hosts = unique(itemsOf(member(settings.job.resource.spec, 'rules')).map((rule) => member(rule, 'host')));
  if (hosts.length * (trusted.crl?.length ?? 0) > MOST_LIST_MEBIBYTES * 2 ** 20) {
    const cause = `ca.crl, once for each of ${hosts.length} hosts, is over ${MOST_LIST_MEBIBYTES} MiB`;
    settings.closeUntilResolved(
      'auth-tls-secret',
      `${cause}; no client is admitted until there are fewer hosts or a shorter list`,
    );
    return { ca: '' };
  }
  for (const doubt of doubtsAboutAuthorities(lookup, trusted)) settings.warn('auth-tls-secret', doubt);
  return compact({ ca: trusted.ca, crl: trusted.crl });
}

function readRule(settings: IngressSettings): Rule | undefined {
  const { job } = settings;
  if (settings.text('auth-tls-secret') === undefined) return undefined;
  const mode = settings.choice('auth-tls-verify-client', ['on', 'off', 'optional', 'optional_no_ca']) ?? 'on';
  if (mode === 'off') return undefined;
  const client = { ...trustedBy(settings), depth: settings.integer('auth-tls-verify-depth') ?? 1 };
  const redirects_plain_http = settings.flag('ssl-redirect') !== false || settings.flag('force-ssl-redirect') === true;
  const error_page = settings.matching('auth-tls-error-page', ERROR_PAGE, 'an http or https URL with no variable');
  const ssl: Ssl = compact({
    client,
    verify_client: MODES[mode],
    redirects_plain_http,
    error_page,
    labels: job.labels,
  });

  const subjectPattern = settings.text('auth-tls-match-cn');
  const fault = subjectPattern === undefined ? undefined : job.checks.regex(subjectPattern);
  if (fault !== undefined) settings.error('auth-tls-match-cn', `${fault}; correct it`);
  const passesCertificate = settings.flag('auth-tls-pass-certificate-to-upstream') ?? false;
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
export function guardHost(settings: IngressSettings, host: string, names: string[]): ClientCertificates | undefined {
  const { job } = settings;
  if (!rules.has(settings)) rules.set(settings, readRule(settings));
  const own = rules.get(settings);
  const inForce = notes.clientCertificates.read(job, host) ?? own?.certificates;
  if (!own) return inForce;

  const value = { ...own.ssl, snis: names };
  job.emit({ kind: 'ssls', id: entityId(job.origin, `client-${host}`), value, origin: job.origin });
  notes.clientCertificates.publish(job, host, own.certificates);
  const rivalry = rivalGuard(job, names, own.demand);
  if (inForce?.demand !== own.certificates.demand) {
    const advice = `differs from the auth-tls-* annotations of an older Ingress of ${host}, which decide for the whole host; make them agree`;
    settings.refuse('auth-tls-secret', settings.field('auth-tls-secret'), advice);
  } else if (rivalry) settings.warn('auth-tls-secret', rivalry);
  return inForce;
}
