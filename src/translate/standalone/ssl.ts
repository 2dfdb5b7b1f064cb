import { hostSchema } from '../../model/fields.ts';
import { namesOf, type Ssl, sslSchema } from '../../model/ssl.ts';
import { doubtsAboutAuthorities, readClientAuthorities } from '../core/certificates/authorities.ts';
import { doubtsAbout, readKeyPair } from '../core/certificates/key-pairs.ts';
import { demandOf, rivalGuard } from '../core/certificates/rival-guards.ts';
import { noteSecrets } from '../core/secret-paths.ts';
import { PemFields } from '../core/secrets/pem.ts';
import type { Translation } from '../core/translation.ts';
import { itemsOf, membersNear, validItems } from '../core/values.ts';
import { readItem, writtenItem } from './item.ts';

/** If a reference gives no usable pair, the item has none. Its names then get the default certificate. */
function withPairs(job: Translation, ssl: Ssl, pem: PemFields): Ssl {
  const { cert = '', key = '', certs = [], keys = [], ...rest } = ssl;
  const { type = 'server' } = ssl;
  const read = (writtenCert: string, writtenKey: string, suffix: string): { cert: string; key: string } | undefined => {
    const [certField, keyField] = [`cert${suffix}`, `key${suffix}`];
    const [cert, key] = [pem.read(writtenCert, certField), pem.read(writtenKey, keyField)];
    if (cert === undefined || key === undefined) return undefined;
    const pair = readKeyPair(cert, key, type === 'server' ? ssl.ssl_protocols : undefined);
    if ('cause' in pair) {
      pem.refuse({ field: pair.part + suffix, cause: pair.cause }, [certField, keyField]);
      return undefined;
    }
    if (ssl.status !== 0)
      for (const doubt of doubtsAbout(job.lookup, pair, type, namesOf(ssl))) job.warn(certField, doubt);
    return { cert, key };
  };
  const first = read(cert, key, '');
  if (ssl.ocsp_stapling?.enabled && certs.length > 0) job.warn('ocsp_stapling', 'has no effect together with certs');
  if (certs.length !== keys.length) job.error('keys', 'must have one item for each of certs');
  const others = certs.slice(0, keys.length).flatMap((other, at) => read(other, keys[at] ?? '', `s[${at}]`) ?? []);
  if (!first || others.length < certs.length) return rest;
  if (others.length === 0) return { ...ssl, ...first };
  return { ...ssl, ...first, certs: others.map((one) => one.cert), keys: others.map((one) => one.key) };
}

/** With no usable authority, it admits no client. */
function readClient(job: Translation, client: NonNullable<Ssl['client']>, pem: PemFields): Ssl['client'] {
  const ca = pem.read(client.ca, 'client.ca');
  const crl = client.crl === undefined ? undefined : Buffer.from(client.crl);
  const trusted = ca === undefined ? undefined : readClientAuthorities(ca, crl);
  if (trusted && 'cause' in trusted)
    pem.refuse({ field: `client.${trusted.part}`, cause: trusted.cause }, ['client.ca']);
  else if (trusted) for (const doubt of doubtsAboutAuthorities(job.lookup, trusted)) job.warn('client', doubt);
  for (const [index, pattern] of (client.skip_mtls_uri_regex ?? []).entries()) {
    const cause = job.checks.regex(pattern);
    if (cause !== undefined) job.error(`client.skip_mtls_uri_regex[${index}]`, cause);
  }
  return ca === undefined || !trusted || 'cause' in trusted ? { ca: '' } : { ...client, ca };
}

/** Of a malformed item, the names that it meant to guard with mutual TLS. */
function guardOf(job: Translation): Ssl | undefined {
  const written = writtenItem(job);
  const snis = validItems(hostSchema, [written.sni, ...itemsOf(written.snis)]);
  const guards = snis.length > 0 && written.status !== 0 && membersNear(written, 'client').length > 0;
  return guards ? { snis, client: { ca: '' } } : undefined;
}

export function translateSsl(job: Translation): void {
  const item = readItem(job, sslSchema);
  const pem = new PemFields(job, '');
  const id = job.origin.name;
  const ssl = item ? withPairs(job, item, pem) : guardOf(job);
  if (ssl && item?.client) ssl.client = readClient(job, item.client, pem);
  const rivalry = ssl?.client && rivalGuard(job, namesOf(ssl), demandOf(ssl));
  if (rivalry) job.warn('client', rivalry);
  if (!ssl) return;
  const value = { ...ssl, id };
  noteSecrets(value, pem.secretPaths);
  job.emit({ kind: 'ssls', id, value, origin: job.origin });
}
