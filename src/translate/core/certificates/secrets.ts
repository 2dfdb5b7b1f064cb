// Key pairs and authorities from Secrets.
import type { SecretReference } from '../../../model/kubernetes/common.ts';
import { secretValues } from '../../../model/kubernetes/secret.ts';
import type { Resource } from '../../../model/resource.ts';
import type { Lookup } from '../environment.ts';
import { notFound } from '../ids.ts';
import { member } from '../values.ts';
import { type Authorities, readAuthorities, readClientAuthorities } from './authorities.ts';
import { type KeyPair, readKeyPair } from './key-pairs.ts';
import type { Unusable } from './openssl.ts';

const CRL_KEY = 'ca.crl';

/** Parsing takes far longer than translating a route, and many objects may share one Secret. */
const pairs = new WeakMap<Resource, KeyPair | Unusable>();
const bundles = new WeakMap<Resource, Map<string, Authorities | Unusable>>();

const inSecret = ({ metadata }: Resource, key: string, cause: string): Unusable => ({
  cause: `in Secret ${metadata.namespace}/${metadata.name}, ${key} ${cause}`,
});

const holds = (secret: Resource | undefined, key: string): boolean => typeof member(secret?.data, key) === 'string';

function keyPairIn(secret: Resource): KeyPair | Unusable {
  const values = secretValues(secret);
  const keys = values.has('cert') ? { cert: 'cert', key: 'key' } : { cert: 'tls.crt', key: 'tls.key' };
  const missing = [keys.cert, keys.key].find((name) => !values.get(name));
  if (missing) return inSecret(secret, missing, 'is missing');
  const pair = readKeyPair(values.get(keys.cert) ?? '', values.get(keys.key) ?? '');
  return 'cause' in pair ? inSecret(secret, keys[pair.part], pair.cause) : pair;
}

export function keyPairOf(lookup: Lookup, { namespace, name }: SecretReference): KeyPair | Unusable {
  const secret = lookup.resource('Secret', namespace, name);
  if (!secret) return { cause: notFound('Secret', namespace, name) };
  const pair = pairs.get(secret) ?? keyPairIn(secret);
  pairs.set(secret, pair);
  return pair;
}

/** Whether the Secret is meant to hold a key pair, usable or not. */
export function holdsKey(lookup: Lookup, { namespace, name }: SecretReference): boolean {
  const secret = lookup.resource('Secret', namespace, name);
  return holds(secret, 'tls.key') || holds(secret, 'key');
}

function clientAuthoritiesIn(secret: Resource, key: string): Authorities | Unusable {
  const encoded = member(secret.data, CRL_KEY);
  const crl = typeof encoded === 'string' ? Buffer.from(encoded, 'base64') : undefined;
  const read = readClientAuthorities(secretValues(secret).get(key) ?? '', crl);
  return 'cause' in read ? inSecret(secret, read.part === 'crl' ? CRL_KEY : key, read.cause) : read;
}

function backendAuthoritiesIn(secret: Resource, key: string): Authorities | Unusable {
  const read = readAuthorities(secretValues(secret).get(key) ?? '');
  if ('cause' in read) return inSecret(secret, key, read.cause);
  if (holds(secret, CRL_KEY))
    read.flaws.push(inSecret(secret, CRL_KEY, 'has no effect: backends are not checked for revocation').cause);
  return read;
}

/** The authorities under the first of `keys` that the Secret has. Those of clients come with its revocation lists. */
export function authoritiesOf(
  lookup: Lookup,
  { namespace, name }: SecretReference,
  keys: readonly string[],
  peers: 'clients' | 'backends',
): Authorities | Unusable {
  const secret = lookup.resource('Secret', namespace, name);
  if (!secret) return { cause: notFound('Secret', namespace, name) };
  const key = keys.find((one) => holds(secret, one));
  if (key === undefined) return { cause: `Secret ${namespace}/${name} has none of ${keys.join(', ')}` };
  const known = bundles.get(secret) ?? new Map<string, Authorities | Unusable>();
  const read = peers === 'clients' ? clientAuthoritiesIn : backendAuthoritiesIn;
  const authorities = known.get(`${peers} ${key}`) ?? read(secret, key);
  bundles.set(secret, known.set(`${peers} ${key}`, authorities));
  return authorities;
}
