// OpenSSL's messages are never passed on, so that no cause can quote a key.
import { createPrivateKey, type KeyObject, X509Certificate } from 'node:crypto';
import type { SecretReference } from '../model/kubernetes/common.ts';
import { secretValues } from '../model/kubernetes/secret.ts';
import type { Resource } from '../model/resource.ts';
import type { Lookup } from './environment.ts';
import { notFound } from './secrets.ts';

export interface KeyPair {
  cert: string;
  key: string;
  /** The DNS names that the certificate is for. */
  names: string[];
}

interface Unusable {
  cause: string;
}

const PEM_CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g;
export const NOT_A_CERTIFICATE = 'is not a certificate in PEM';

/** Empty unless every certificate in the text can be read. */
export function parseCertificates(pem: string): X509Certificate[] {
  try {
    return (pem.match(PEM_CERTIFICATE) ?? []).map((block) => new X509Certificate(block));
  } catch {
    return [];
  }
}

function parseKey(pem: string): KeyObject | undefined {
  try {
    // With no passphrase at all, OpenSSL would ask for one on the terminal.
    return createPrivateKey({ key: pem, passphrase: '' });
  } catch {
    return undefined;
  }
}

export function readKeyPair(cert: string, key: string): KeyPair | (Unusable & { part: 'cert' | 'key' }) {
  const [leaf] = parseCertificates(cert);
  if (!leaf) return { part: 'cert', cause: NOT_A_CERTIFICATE };
  const privateKey = parseKey(key);
  if (!privateKey) return { part: 'key', cause: 'is not an unencrypted private key in PEM' };
  if (!leaf.checkPrivateKey(privateKey)) return { part: 'key', cause: 'does not belong to the certificate' };
  const names = (leaf.subjectAltName ?? '').split(', ').flatMap((entry) => /^DNS:([\w*.-]+)$/.exec(entry)?.[1] ?? []);
  return { cert, key, names };
}

function keyPairIn(secret: Resource): KeyPair | Unusable {
  const values = secretValues(secret);
  const keys = values.has('cert') ? { cert: 'cert', key: 'key' } : { cert: 'tls.crt', key: 'tls.key' };
  const missing = [keys.cert, keys.key].find((name) => !values.get(name));
  if (missing) return { cause: `${missing} is missing` };
  const pair = readKeyPair(values.get(keys.cert) ?? '', values.get(keys.key) ?? '');
  return 'cause' in pair ? { cause: `${keys[pair.part]} ${pair.cause}` } : pair;
}

/** Parsing a key takes far longer than translating a route, and many objects may share one Secret. */
const parsed = new WeakMap<Resource, KeyPair | Unusable>();

export function keyPairOf(lookup: Lookup, { namespace, name }: SecretReference): KeyPair | Unusable {
  const secret = lookup.resource('Secret', namespace, name);
  if (!secret) return { cause: notFound('Secret', namespace, name) };
  const pair = parsed.get(secret) ?? keyPairIn(secret);
  parsed.set(secret, pair);
  return 'cause' in pair ? { cause: `in Secret ${namespace}/${name}, ${pair.cause}` } : pair;
}

/** The authorities under the first of `keys` that the Secret has. */
export function authoritiesOf(
  lookup: Lookup,
  { namespace, name }: SecretReference,
  keys: readonly string[],
): { ca: string } | Unusable {
  const secret = lookup.resource('Secret', namespace, name);
  if (!secret) return { cause: notFound('Secret', namespace, name) };
  const values = secretValues(secret);
  const key = keys.find((one) => values.has(one));
  if (key === undefined) return { cause: `Secret ${namespace}/${name} has none of ${keys.join(', ')}` };
  const ca = values.get(key) ?? '';
  if (parseCertificates(ca).length > 0) return { ca };
  return { cause: `in Secret ${namespace}/${name}, ${key} ${NOT_A_CERTIFICATE}` };
}
