import { hostSchema } from '../../model/fields.ts';
import { type Ssl, sslSchema } from '../../model/ssl.ts';
import { NOT_A_CERTIFICATE, parseCertificates, readKeyPair } from '../certificates.ts';
import type { Translation } from '../translation.ts';
import { itemsOf, membersNear, validItems } from '../values.ts';
import { readItem, writtenItem } from './item.ts';

function checkMaterial(job: Translation, { cert = '', key = '', certs = [], keys = [], client }: Ssl): void {
  const first = readKeyPair(cert, key);
  if ('cause' in first) job.error(first.part, first.cause);
  if (certs.length !== keys.length) job.error('keys', 'must have one item for each of certs');
  for (const [index, other] of certs.slice(0, keys.length).entries()) {
    const pair = readKeyPair(other, keys[index] ?? '');
    if ('cause' in pair) job.error(`${pair.part}s[${index}]`, pair.cause);
  }
  if (!client) return;
  if (parseCertificates(client.ca).length === 0) job.error('client.ca', NOT_A_CERTIFICATE);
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
  if (item) checkMaterial(job, item);
  const id = job.origin.name;
  const ssl = item ?? guardOf(job);
  if (ssl) job.emit({ kind: 'ssls', id, value: { ...ssl, id }, origin: job.origin });
}
