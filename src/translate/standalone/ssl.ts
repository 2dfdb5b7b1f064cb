import { hostSchema } from '../../model/fields.ts';
import { namesOf, type Ssl, sslSchema } from '../../model/ssl.ts';
import { doubtsAboutAuthorities, readClientAuthorities } from '../core/certificates/authorities.ts';
import { doubtsAbout, readKeyPair } from '../core/certificates/key-pairs.ts';
import { demandOf, rivalGuard } from '../core/certificates/rival-guards.ts';
import type { Translation } from '../core/translation.ts';
import { itemsOf, membersNear, validItems } from '../core/values.ts';
import { readItem, writtenItem } from './item.ts';

function checkPairs(job: Translation, ssl: Ssl): void {
  const { cert = '', key = '', certs = [], keys = [], type = 'server' } = ssl;
  const check = (written: { cert: string; key: string }, suffix: string): void => {
    const pair = readKeyPair(written.cert, written.key, type === 'server' ? ssl.ssl_protocols : undefined);
    if ('cause' in pair) job.error(pair.part + suffix, pair.cause);
    else if (ssl.status !== 0)
      for (const doubt of doubtsAbout(job.lookup, pair, type, namesOf(ssl))) job.warn(`cert${suffix}`, doubt);
  };
  check({ cert, key }, '');
  if (ssl.ocsp_stapling?.enabled && certs.length > 0) job.warn('ocsp_stapling', 'has no effect beside certs');
  if (certs.length !== keys.length) job.error('keys', 'must have one item for each of certs');
  for (const [index, other] of certs.slice(0, keys.length).entries())
    check({ cert: other, key: keys[index] ?? '' }, `s[${index}]`);
}

function checkClient(job: Translation, client: NonNullable<Ssl['client']>): void {
  const trusted = readClientAuthorities(client.ca, client.crl === undefined ? undefined : Buffer.from(client.crl));
  if ('cause' in trusted) job.error(`client.${trusted.part}`, trusted.cause);
  else for (const doubt of doubtsAboutAuthorities(job.lookup, trusted)) job.warn('client', doubt);
  for (const [index, pattern] of (client.skip_mtls_uri_regex ?? []).entries()) {
    const cause = job.checks.regex(pattern);
    if (cause !== undefined) job.error(`client.skip_mtls_uri_regex[${index}]`, cause);
  }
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
  if (item) checkPairs(job, item);
  if (item?.client) checkClient(job, item.client);
  const id = job.origin.name;
  const ssl = item ?? guardOf(job);
  const rivalry = ssl?.client && rivalGuard(job, namesOf(ssl), demandOf(ssl));
  if (rivalry) job.warn('client', rivalry);
  if (ssl) job.emit({ kind: 'ssls', id, value: { ...ssl, id }, origin: job.origin });
}
