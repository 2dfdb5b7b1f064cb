// From a site to what OpenSSL is told.
import { constants, createHash, hkdfSync } from 'node:crypto';
import type { TlsOptions } from 'node:tls';
import { ciphersFor, type Ssl } from '../../model/ssl.ts';
import type { Claim } from './certificates.ts';
import type { KeyPair } from './choice.ts';

/** Milliseconds for which one ticket key is in use. Node holds one key at a time, so a change voids all tickets. */
export const TICKET_KEY_LIFETIME = 6 * 3_600_000;
const SESSION_SECONDS = 3600;
const TICKET_KEY_BYTES = 48;

function versionOptions(written: Ssl['ssl_protocols']): TlsOptions {
  const versions = written?.length ? written.toSorted() : (['TLSv1.2', 'TLSv1.3'] as const);
  return {
    minVersion: versions[0],
    maxVersion: versions.at(-1),
    secureOptions: versions.includes('TLSv1.2') ? 0 : constants.SSL_OP_NO_TLSv1_2,
    ciphers: ciphersFor(written),
  };
}

export function serverOptions(pairs: readonly KeyPair[], rules: Claim | undefined): TlsOptions {
  const guard = rules?.guard;
  const { secureOptions = 0, ...versions } = versionOptions(rules?.entity.value.ssl_protocols);
  return {
    ...versions,
    cert: pairs.map(({ cert }) => cert),
    key: pairs.map(({ key }) => key),
    // A ticket holds no chain, so a resumed session could not be checked for depth, expiry, revocation or a changed authority.
    secureOptions: secureOptions | constants.SSL_OP_NO_RENEGOTIATION | (guard ? constants.SSL_OP_NO_TICKET : 0),
    sessionIdContext: 'portico',
    sessionTimeout: SESSION_SECONDS,
    requestCert: guard !== undefined,
    rejectUnauthorized: false,
    ca: guard?.authorities.pem,
    crl: guard?.revocations?.pem,
  };
}

/** The same on every thread that serves these certificates for this object, and different for any other. */
export function ticketScope(pairs: readonly KeyPair[], rules: Claim | undefined): Buffer {
  return createHash('sha256')
    .update(JSON.stringify([rules?.entity.id, pairs.map(({ cert }) => cert)]))
    .digest();
}

export function ticketKeys(secret: string, scope: Buffer, period: number): Buffer {
  return Buffer.from(hkdfSync('sha256', secret, scope, `portico session tickets ${period}`, TICKET_KEY_BYTES));
}
