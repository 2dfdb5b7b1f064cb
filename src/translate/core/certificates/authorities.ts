// The authorities that peers are verified against, and their revocation lists.
import type { X509Certificate } from 'node:crypto';
import {
  allows,
  extensionsOf,
  isRoot,
  parseCertificates,
  subjectKeyOf,
  type Validity,
  validityOf,
} from '../../../base/x509/certificate.ts';
import { parseRevocationLists, type RevocationList } from '../../../base/x509/revocation-list.ts';
import { mayBeSignedBy } from '../../../base/x509/signed.ts';
import type { Lookup } from '../environment.ts';
import { NOT_A_CERTIFICATE } from './key-pairs.ts';
import { isPlainlyStrong, refusalOf, type Unusable } from './openssl.ts';
import { lapseOf, nameOf } from './validity.ts';

/** Something that works for as long as one of its periods lasts. */
interface Term {
  what: string;
  periods: readonly Validity[];
}

export interface Authorities {
  ca: string;
  /** In PEM. */
  crl?: string;
  /** What keeps peers out whatever the time. */
  flaws: string[];
  terms: Term[];
}

const MOST_LISTS = 100;
/** Past these, a list is not checked here. The handshake checks it all the same. */
const MOST_AUTHORITIES_OF_A_NAME = 4;
const REFUSED = 'so the certificates under it are refused';

function byName(bundle: readonly X509Certificate[]): Map<string, X509Certificate[]> {
  const groups = new Map<string, X509Certificate[]>();
  for (const authority of bundle) {
    const name = subjectKeyOf(authority);
    groups.set(name, [...(groups.get(name) ?? []), authority]);
  }
  return groups;
}

function examine(ca: string, bundle: readonly X509Certificate[]): Authorities {
  const flaws = bundle.flatMap((authority) => {
    const refusal = isPlainlyStrong(authority) ? undefined : refusalOf({ cert: String(authority) });
    return refusal ? `the authority ${nameOf(authority)} ${refusal}` : [];
  });
  if (!bundle.some(isRoot))
    flaws.push('no CA certificate is a self-signed root, so no certificate is accepted; add the root');
  if (ca.split('-----BEGIN CERTIFICATE').length - 1 > bundle.length)
    flaws.push('a CA certificate is truncated, and is ignored');
  if (ca.includes('-----BEGIN X509 CRL')) flaws.push('a revocation list among the CA certificates has no effect');
  const terms = [...byName(bundle).values()].flatMap((group) =>
    group.slice(0, 1).map((first) => ({ what: `the authority ${nameOf(first)}`, periods: group.map(validityOf) })),
  );
  return { ca, flaws, terms };
}

export function readAuthorities(ca: string): Authorities | Unusable {
  const bundle = parseCertificates(ca);
  return bundle.length > 0 ? examine(ca, bundle) : { cause: NOT_A_CERTIFICATE };
}

const periodOf = ({ from, until }: Validity): Validity => ({ from, until });

/** As in nginx, once there is a list, every authority of a chain needs one. */
function examineLists(bundle: readonly X509Certificate[], lists: readonly RevocationList[], into: Authorities): void {
  const groups = byName(bundle);
  for (const [name, group] of groups) {
    const [named, authority] = [lists.filter(({ issuer }) => issuer === name), group.map(nameOf)[0]];
    const signed = named.filter(
      (list) => group.length > MOST_AUTHORITIES_OF_A_NAME || group.some((one) => mayBeSignedBy(list, one.publicKey)),
    );
    const what = `the revocation list of ${authority}`;
    if (!group.some((one) => allows(one, 'cRLSign')))
      into.flaws.push(`the authority ${authority} lacks cRLSign in its key usage, ${REFUSED}`);
    if (signed.length > 0) into.terms.push({ what, periods: signed.map(periodOf) });
    else into.flaws.push(`${what} ${named.length > 0 ? 'is signed by another key' : 'is missing'}, ${REFUSED}`);
  }
  // These may be of intermediates that clients bring along.
  const others = lists.filter(({ issuer }) => !groups.has(issuer));
  for (const name of new Set(others.map(({ issuer }) => issuer))) {
    const periods = others.filter(({ issuer }) => issuer === name).map(periodOf);
    into.terms.push({ what: 'the revocation list of a CA outside the bundle', periods });
  }
}

/** The first version of X.509 cannot say who is an authority, and OpenSSL takes its roots as such. */
const maySign = (certificate: X509Certificate): boolean => certificate.ca || extensionsOf(certificate).length === 0;

/** The authorities of clients. `crl` is in PEM or DER. */
export function readClientAuthorities(ca: string, crl?: Buffer): Authorities | (Unusable & { part: 'ca' | 'crl' }) {
  const bundle = parseCertificates(ca);
  if (bundle.length === 0) return { part: 'ca', cause: NOT_A_CERTIFICATE };
  const authorities = examine(ca, bundle);
  if (!bundle.some(maySign))
    authorities.flaws.push('no certificate is marked as a CA (CA:TRUE), so those that they sign are refused');
  if (crl === undefined) return authorities;
  if (crl.length === 0) {
    authorities.flaws.push('the revocation list is empty, so no certificate is revoked');
    return authorities;
  }
  const lists = parseRevocationLists(crl);
  if (lists.length === 0) return { part: 'crl', cause: 'cannot be read as revocation lists in PEM or DER' };
  if (lists.length > MOST_LISTS) return { part: 'crl', cause: `holds more than ${MOST_LISTS} revocation lists` };
  const pem = lists.map((list) => list.pem);
  const cause = refusalOf({ crl: pem });
  if (cause) return { part: 'crl', cause };
  examineLists(bundle, lists, authorities);
  return { ...authorities, crl: pem.join('') };
}

/** Why peers that these authorities vouch for would be refused now. */
export function doubtsAboutAuthorities(lookup: Lookup, { flaws, terms }: Authorities): string[] {
  const lapsed = terms.flatMap(({ what, periods }) => {
    const lapses = periods.map((period) => lapseOf(lookup, period));
    return lapses.every(Boolean) ? `${what} ${lapses.at(-1)}, ${REFUSED}` : [];
  });
  return [...flaws, ...lapsed];
}
