// A certificate with its chain and key: whether OpenSSL takes it, and whether a peer would.
import { createPrivateKey, type KeyObject, type X509Certificate } from 'node:crypto';
import {
  type CertificateFacts,
  covers,
  factsOf,
  isRoot,
  parseCertificates,
  signedOf,
  type Validity,
  validityOf,
} from '../../../base/x509/certificate.ts';
import { ciphersFor, type Ssl } from '../../../model/ssl.ts';
import type { Lookup } from '../environment.ts';
import { isPlainlyStrong, refusalOf, type Unusable } from './openssl.ts';
import { lapseOf, nameOf } from './validity.ts';

export interface KeyPair {
  cert: string;
  key: string;
  facts: CertificateFacts;
  /** Its extended key usages, if it names any. */
  purposes: readonly string[] | undefined;
  chain: readonly (Validity & { name: string })[];
  /** It comes with a chain that does not hold its issuer. */
  isCutOff: boolean;
  /** A newer OpenSSL shows such a chain, and leaves it to the peer to refuse. */
  isWeaklySigned: boolean;
}

export const NOT_A_CERTIFICATE = 'is not a certificate in PEM';
const PURPOSES = { server: '1.3.6.1.5.5.7.3.1', client: '1.3.6.1.5.5.7.3.2' };
const PLAIN_BLOCK = /-----BEGIN ([A-Z ]+)-----\r?\n(?:[A-Za-z\d+/=]{1,76}\r?\n)+-----END \1-----(?:\r?\n|$)/g;
const MOST_NAMES_SHOWN = 5;
const MOST_LINKS_WATCHED = 10;

function parseKey(pem: string): KeyObject | undefined {
  try {
    // With no passphrase at all, OpenSSL would ask for one on the terminal.
    return createPrivateKey({ key: pem, passphrase: '' });
  } catch {
    return undefined;
  }
}

const isPlainPem = (text: string): boolean => /^[\r\n]*$/.test(text.replace(PLAIN_BLOCK, ''));

function belongsTo(key: KeyObject, leaf: X509Certificate): boolean {
  try {
    return leaf.checkPrivateKey(key);
  } catch {
    return false;
  }
}

/** `versions` are those that it must serve, since an old one lowers what OpenSSL asks for. */
export function readKeyPair(
  cert: string,
  key: string,
  versions?: Ssl['ssl_protocols'],
): KeyPair | (Unusable & { part: 'cert' | 'key' }) {
  const certificates = parseCertificates(cert);
  const [leaf, ...chain] = certificates;
  if (!leaf) {
    const isChain = cert.split('-----BEGIN CERTIFICATE').length > 2;
    return { part: 'cert', cause: isChain ? 'holds a certificate that cannot be read' : NOT_A_CERTIFICATE };
  }
  const privateKey = key.includes('-----BEGIN ENCRYPTED') ? undefined : parseKey(key);
  if (!privateKey) return { part: 'key', cause: 'is not an unencrypted private key in PEM' };
  if (!belongsTo(privateKey, leaf)) return { part: 'key', cause: 'does not belong to the certificate' };
  if (!isPlainPem(cert) || !isPlainPem(key) || !certificates.every(isPlainlyStrong)) {
    const ciphers = ciphersFor(versions);
    const cause = refusalOf({ cert, key, ciphers });
    if (cause) return { part: refusalOf({ cert, ciphers }) ? 'cert' : 'key', cause };
  }
  return {
    cert,
    key,
    facts: factsOf(leaf),
    purposes: leaf.keyUsage,
    chain: chain.slice(0, MOST_LINKS_WATCHED).map((link) => ({ ...validityOf(link), name: nameOf(link) })),
    isCutOff: chain.length > 0 && !isRoot(leaf) && !chain.some((link) => leaf.checkIssued(link)),
    isWeaklySigned: certificates.some((one) => !isRoot(one) && signedOf(one).isWeak),
  };
}

function listed(names: readonly string[]): string {
  const more = names.length - MOST_NAMES_SHOWN;
  return names.slice(0, MOST_NAMES_SHOWN).join(', ') + (more > 0 ? ` and ${more} more` : '');
}

/** Why peers would refuse a pair that can be shown to them. A server's is for `hosts`. */
export function doubtsAbout(
  lookup: Lookup,
  { facts, purposes, chain, isCutOff, isWeaklySigned }: KeyPair,
  role: keyof typeof PURPOSES,
  hosts: readonly string[] = [],
): string[] {
  const unfit = hosts.filter((host) => host !== '*' && !covers(facts.hosts, host.toLowerCase()));
  const doubts = [
    lapseOf(lookup, facts),
    unfit.length > 0 && `does not fit ${listed(unfit)}: it is for ${listed(facts.hosts) || 'no host'}`,
    facts.keyFlaw,
    purposes && !purposes.includes(PURPOSES[role]) && `lacks ${role}Auth in its extended key usage`,
    isCutOff && 'comes with a chain that does not hold its issuer',
    isWeaklySigned && 'or its chain is signed with a weak digest, SHA-1 or MD5',
    ...chain.map((link) => {
      const lapse = lapseOf(lookup, link);
      return lapse && `has ${link.name} in its chain, which ${lapse}`;
    }),
  ];
  return doubts.flatMap((doubt) => (doubt ? `the certificate ${doubt}` : []));
}
