import { createPublicKey, createSecretKey, type KeyObject } from 'node:crypto';
import type { Fault, Infer, Problem } from '../../sdk/index.ts';
import { isSymmetric, JWS_ALGORITHMS, keyFits } from './jws.ts';

const DEFAULT_EXP = 86400;
const BASE64 = /^[A-Za-z0-9+/]{2,}={0,2}$/;

export const jwtCredentialSchema = {
  type: 'object',
  properties: {
    key: {
      type: 'string',
      minLength: 1,
      description: "The value of the key claim in this consumer's tokens. It must be unique.",
    },
    algorithm: {
      type: 'string',
      enum: JWS_ALGORITHMS,
      default: 'HS256',
      description: "The only algorithm that this consumer's tokens may use.",
    },
    secret: { type: 'string', minLength: 1, description: 'The shared secret. The HS algorithms need it.' },
    base64_secret: { type: 'boolean', default: false, description: '`secret` is written in base64.' },
    public_key: { type: 'string', description: 'A public key or certificate in PEM. All other algorithms need it.' },
    lifetime_grace_period: {
      type: 'integer',
      minimum: 0,
      default: 0,
      description: 'Seconds of clock skew to allow for `exp` and `nbf`.',
    },
    exp: {
      type: 'integer',
      minimum: 1,
      default: DEFAULT_EXP,
      description: 'No effect, as in APISIX: the gateway issues no tokens.',
    },
  },
  required: ['key'],
} as const;

type JwtCredential = Infer<typeof jwtCredentialSchema>;

/** `null` if the key cannot be read. */
const keys = new WeakMap<JwtCredential, KeyObject | null>();

function readKey({ algorithm, secret = '', base64_secret, public_key = '' }: JwtCredential): KeyObject | null {
  try {
    if (!isSymmetric(algorithm)) return createPublicKey(public_key);
    return createSecretKey(Buffer.from(secret, base64_secret ? 'base64' : 'utf8'));
  } catch {
    return null;
  }
}

export function verificationKey(credential: JwtCredential): KeyObject | null {
  let key = keys.get(credential);
  if (key === undefined) {
    key = readKey(credential);
    keys.set(credential, key);
  }
  return key;
}

export function* checkJwtCredential(credential: JwtCredential): Iterable<Fault | Problem> {
  const { algorithm, secret, base64_secret, public_key, exp } = credential;
  if (exp !== DEFAULT_EXP) {
    yield { field: 'exp', cause: "has no effect: only a token's own exp claim is checked", severity: 'warning' };
  }
  if (isSymmetric(algorithm)) {
    if (secret === undefined) yield { field: 'secret', cause: `is required with ${algorithm}` };
    else if (base64_secret && !BASE64.test(secret))
      yield { field: 'secret', cause: 'must be base64 with base64_secret' };
  } else if (!public_key) {
    yield { field: 'public_key', cause: `is required with ${algorithm}` };
  } else {
    const key = readKey(credential);
    if (key !== null && keyFits(algorithm, key)) return;
    const cause = `is not a PEM key for ${algorithm}, so every token of this consumer is refused`;
    yield { field: 'public_key', cause, severity: 'warning' };
  }
}
