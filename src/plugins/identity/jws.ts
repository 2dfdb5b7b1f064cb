// Compact JWS, verified with node:crypto because jose has no synchronous API.
import { constants, createHmac, type KeyObject, verify } from 'node:crypto';
import { isObject, type JsonObject, parseJson, sameSecret } from '../../sdk/index.ts';

export const JWS_ALGORITHMS = [
  'HS256',
  'HS384',
  'HS512',
  'RS256',
  'RS384',
  'RS512',
  'ES256',
  'ES384',
  'ES512',
  'PS256',
  'PS384',
  'PS512',
  'EdDSA',
] as const;

export type JwsAlgorithm = (typeof JWS_ALGORITHMS)[number];

export interface Jwt {
  header: JsonObject;
  claims: JsonObject;
  signed: string;
  /** As it was sent, less any padding. */
  signature: string;
}

const COMPACT = /^([\w-]+={0,2})\.([\w-]+={0,2})\.([^.=]*)={0,2}$/;
const BASE64URL = /^[\w-]*$/;
const CURVES: Readonly<Record<string, string>> = { ES256: 'prime256v1', ES384: 'secp384r1', ES512: 'secp521r1' };

const decode = (part: string): unknown => parseJson(Buffer.from(part, 'base64url').toString());

/** Verifies nothing. */
export function parseJwt(token: string): Jwt | undefined {
  const [, head, body, signature] = COMPACT.exec(token) ?? [];
  if (head === undefined || body === undefined || signature === undefined) return undefined;
  const header = decode(head);
  const claims = decode(body);
  if (!isObject(header) || !isObject(claims)) return undefined;
  return { header, claims, signed: token.slice(0, head.length + 1 + body.length), signature };
}

export function isSymmetric(algorithm: string): boolean {
  return algorithm.startsWith('HS');
}

/** Node picks the scheme from the key, so a key of the wrong kind would verify another algorithm's signature. */
export function keyFits(algorithm: JwsAlgorithm, key: KeyObject): boolean {
  const type = key.asymmetricKeyType;
  if (isSymmetric(algorithm)) return key.type === 'secret' && key.symmetricKeySize !== 0;
  if (algorithm === 'EdDSA') return type === 'ed25519' || type === 'ed448';
  if (algorithm.startsWith('ES')) return type === 'ec' && key.asymmetricKeyDetails?.namedCurve === CURVES[algorithm];
  return type === 'rsa' || (type === 'rsa-pss' && algorithm.startsWith('PS'));
}

/** The caller chooses the algorithm. A token that names another one fails. */
export function hasValidSignature(jwt: Jwt, algorithm: JwsAlgorithm, key: KeyObject): boolean {
  // `crit` lists extensions that a verifier must understand, and this one knows none.
  if (jwt.header.alg !== algorithm || jwt.header.crit !== undefined || !keyFits(algorithm, key)) return false;
  const hash = algorithm === 'EdDSA' ? null : `sha${algorithm.slice(2)}`;
  if (hash !== null && isSymmetric(algorithm)) {
    return sameSecret(jwt.signature, createHmac(hash, key).update(jwt.signed).digest('base64url'));
  }
  // Node's decoder skips other characters, which would give one token many spellings.
  if (!BASE64URL.test(jwt.signature)) return false;
  const padding = algorithm.startsWith('PS') ? constants.RSA_PKCS1_PSS_PADDING : undefined;
  const signature = Buffer.from(jwt.signature, 'base64url');
  try {
    return verify(hash, Buffer.from(jwt.signed), { key, padding, dsaEncoding: 'ieee-p1363' }, signature);
  } catch {
    // A signature of the wrong length throws.
    return false;
  }
}
