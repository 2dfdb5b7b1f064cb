// From a site to what OpenSSL is told.
import { constants, createHash, hkdfSync } from 'node:crypto';
import type { TlsOptions } from 'node:tls';
import type { ServerTls } from '../../model/server-settings.ts';
import { ciphersFor } from '../../model/ssl.ts';
import type { TLS_VERSIONS } from '../../model/upstream.ts';
import type { Claim } from './certificates.ts';
import type { KeyPair } from './choice.ts';

/** Milliseconds for which one ticket key is in use. Node holds one key at a time, so a change voids all tickets. */
export const TICKET_KEY_LIFETIME = 6 * 3_600_000;
const SESSION_SECONDS = 3600;
const TICKET_KEY_BYTES = 48;

/** Node takes the suites of both in one list, and `ssl_ciphers` names only those of TLS 1.2 and older. */
const TLS13_SUITES = 'TLS_AES_256_GCM_SHA384:TLS_CHACHA20_POLY1305_SHA256:TLS_AES_128_GCM_SHA256';

function versionOptions(written: ServerTls['protocols'], ciphers: string | undefined): TlsOptions {
  const versions = written?.length ? written.toSorted() : (['TLSv1.2', 'TLSv1.3'] as const);
  const lacks = (version: (typeof TLS_VERSIONS)[number]): boolean => !versions.some((one) => one === version);
  return {
    minVersion: versions[0],
    maxVersion: versions.at(-1),
    secureOptions:
      (lacks('TLSv1.2') ? constants.SSL_OP_NO_TLSv1_2 : 0) | (lacks('TLSv1.1') ? constants.SSL_OP_NO_TLSv1_1 : 0),
    ciphers: ciphersFor(written, ciphers && `${TLS13_SUITES}:${ciphers}`),
  };
}

export function serverOptions(pairs: readonly KeyPair[], rules: Claim | undefined, shared: ServerTls = {}): TlsOptions {
  const guard = rules?.guard;
  const own = rules?.entity.value.ssl_protocols;
  const { secureOptions = 0, ...versions } = versionOptions(own?.length ? own : shared.protocols, shared.ciphers);
  const noTickets = guard || shared.tickets === false ? constants.SSL_OP_NO_TICKET : 0;
  return {
    ...versions,
    cert: pairs.map(({ cert }) => cert),
    key: pairs.map(({ key }) => key),
    // A ticket holds no chain, so a resumed session could not be checked for depth, expiry, revocation or a changed authority.
    secureOptions: secureOptions | constants.SSL_OP_NO_RENEGOTIATION | noTickets,
    ...(shared.curves && { ecdhCurve: shared.curves }),
    sessionIdContext: 'portico',
    sessionTimeout: shared.session_seconds ?? SESSION_SECONDS,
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
