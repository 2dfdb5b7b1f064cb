import { checkServerIdentity, type PeerCertificate } from 'node:tls';
import { parseJson } from '../../base/json.ts';
import type { Upstream } from '../../model/upstream.ts';

/** Node lists the names with `, ` between them, and writes one that holds a comma or a quote as an escaped JSON string. */
function namesOfType({ subjectaltname = '' }: PeerCertificate, type: 'DNS' | 'URI'): unknown[] {
  return subjectaltname
    .split(', ')
    .filter((entry) => entry.startsWith(`${type}:`))
    .map((entry) => entry.slice(type.length + 1))
    .map((name) => (name.startsWith('"') ? parseJson(name) : name));
}

/** An error unless the certificate holds one of the names. Its subject does not count. */
export function checkAltNames(
  wanted: NonNullable<Upstream['subject_alt_names']>,
  certificate: PeerCertificate,
): Error | undefined {
  const [hosts, uris] = [namesOfType(certificate, 'DNS'), namesOfType(certificate, 'URI')];
  const holdsHost = (name: string): boolean =>
    hosts.includes(name) || (hosts.length > 0 && checkServerIdentity(name, certificate) === undefined);
  if (wanted.some(({ type, value }) => (type === 'uri' ? uris.includes(value) : holdsHost(value)))) return undefined;
  return new Error(`the backend's certificate has none of the names ${wanted.map(({ value }) => value).join(', ')}`);
}
