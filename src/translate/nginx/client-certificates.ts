import { createHash } from 'node:crypto';
import type { Ssl } from '../../model/ssl.ts';
import { authoritiesOf } from '../certificates.ts';
import { entityId } from '../ids.ts';
import { type ClientCertificates, noteKeys } from './notes.ts';
import type { Reading } from './reading.ts';

const MODES = { on: 'request', optional: 'optional', optional_no_ca: 'optional_no_ca' } as const;

/** Without its authorities, a host admits no client. */
function trustedBy(reading: Reading): string {
  const secret = reading.reference('auth-tls-secret', 'Secret');
  const trusted = secret && authoritiesOf(reading.job.lookup, secret, ['ca.crt']);
  if (trusted && 'cause' in trusted)
    reading.lacks('auth-tls-secret', `${trusted.cause}; no client is admitted until it has the authority in ca.crt`);
  return trusted && 'ca' in trusted ? trusted.ca : '';
}

function askForCertificates(reading: Reading, host: string, snis: string[]): ClientCertificates | undefined {
  const { job } = reading;
  if (reading.text('auth-tls-secret') === undefined) return undefined;
  const mode = reading.choice('auth-tls-verify-client', ['on', 'off', 'optional', 'optional_no_ca']) ?? 'on';
  if (mode === 'off') return undefined;
  const client = { ca: trustedBy(reading), depth: reading.integer('auth-tls-verify-depth') ?? 1 };
  const redirects_plain_http = reading.flag('ssl-redirect') !== false || reading.flag('force-ssl-redirect') === true;
  const ssl: Ssl = { snis, client, verify_client: MODES[mode], redirects_plain_http, labels: job.labels };
  job.emit({ kind: 'ssls', id: entityId(job.origin, `client-${host}`), value: ssl, origin: job.origin });

  const subjectPattern = reading.text('auth-tls-match-cn');
  const fault = subjectPattern === undefined ? undefined : job.checks.regex(subjectPattern);
  if (fault !== undefined) reading.error('auth-tls-match-cn', `${fault}; correct it`);
  const passesCertificate = reading.flag('auth-tls-pass-certificate-to-upstream') ?? false;
  const demand = createHash('sha256')
    .update(JSON.stringify([client, mode, subjectPattern]))
    .digest('base64');
  return {
    demand,
    isRequired: mode === 'on',
    passesCertificate,
    subjectPattern: fault === undefined ? subjectPattern : undefined,
  };
}

/** Returns what every Ingress of the host must do about client certificates, whichever of them asks for them. */
export function guardHost(reading: Reading, host: string, names: string[]): ClientCertificates | undefined {
  const { job } = reading;
  const key = noteKeys.clientCertificates(host);
  const own = askForCertificates(reading, host, names);
  if (own) job.publish(key, { clientCertificates: own });
  const inForce = job.lookup.note(key)?.clientCertificates ?? own;
  if (own && inForce?.demand !== own.demand) {
    const advice = `differs from the auth-tls-* annotations of an older Ingress of ${host}, which decide for the whole host; make them agree`;
    reading.refuse('auth-tls-secret', reading.field('auth-tls-secret'), advice);
  }
  return inForce;
}
