// What the schema cannot say about a configuration.
import { createPrivateKey, createPublicKey, type KeyObject } from 'node:crypto';
import { type Fault, type Problem, under } from '../../../sdk/index.ts';
import { checkSchema } from '../../kit/json-schema/validator.ts';
import { isSymmetric, JWS_ALGORITHMS, keyFits } from '../jws.ts';
import { takesBearerTokens } from './bearer.ts';
import { credentialFor, isClientAuthMethod } from './client-auth.ts';
import { CLIENT_AUTH_METHODS, type OidcConfig } from './schema.ts';

type Findings = Iterable<Fault | Problem>;

/** The Lua library's own names for these options. Ignoring one would switch a protection off. */
const FLAT_NAMES = {
  use_par: 'par.enabled',
  pushed_authorization_request_endpoint: 'par.endpoint',
  pushed_authorization_request_endpoint_auth_method: 'par.endpoint_auth_method',
  use_dpop: 'dpop.enabled',
  dpop_signing_alg: 'dpop.signing_alg',
  dpop_private_key: 'dpop.private_key',
  dpop_public_jwk: 'dpop.public_jwk',
};
const PRIVATE_MEMBERS = ['d', 'p', 'q', 'dp', 'dq', 'qi', 'oth', 'k'];

const warning = (field: string, cause: string): Problem => ({ field, cause, severity: 'warning' });

function readKey(read: (pem: string) => KeyObject, pem: string): KeyObject | undefined {
  try {
    return read(pem);
  } catch {
    return undefined;
  }
}

function needsClientSecret(config: OidcConfig): boolean {
  if (!config.bearer_only) return !config.use_pkce && config.token_endpoint_auth_method !== 'private_key_jwt';
  return !config.public_key && !config.use_jwks && config.introspection_endpoint_auth_method !== 'private_key_jwt';
}

function* checkClientAuth(config: OidcConfig): Findings {
  const { client_jwt_assertion_alg: algorithm, client_rsa_private_key: pem, par } = config;
  const introspects = takesBearerTokens(config) && !config.public_key && !config.use_jwks;
  const methods = {
    introspection_endpoint_auth_method: introspects ? config.introspection_endpoint_auth_method : undefined,
    token_endpoint_auth_method: config.bearer_only ? undefined : config.token_endpoint_auth_method,
    'par.endpoint_auth_method': !config.bearer_only && par?.enabled ? par.endpoint_auth_method : undefined,
  };
  for (const [field, method] of Object.entries(methods)) {
    if (method === undefined || method === 'none') continue;
    if (!isClientAuthMethod(method)) {
      yield warning(field, `is not one of ${CLIENT_AUTH_METHODS.join(', ')} or none, so another method is used`);
    } else if (method.endsWith('_jwt') && !config[credentialFor(method)]) {
      const cause = `${method} needs ${credentialFor(method)}`;
      yield field.startsWith('par.') ? { field, cause } : warning(field, `${cause}, so another method is used`);
    } else if (method.endsWith('_jwt') && algorithm && isSymmetric(algorithm) !== (method === 'client_secret_jwt')) {
      yield { field: 'client_jwt_assertion_alg', cause: `cannot be used with the ${method} of ${field}` };
    } else if (method === 'private_key_jwt' && pem) {
      const key = readKey(createPrivateKey, pem);
      const used = algorithm ?? 'RS256';
      if (!key || !keyFits(used, key))
        yield { field: 'client_rsa_private_key', cause: `is not a PEM private key for ${used}` };
    }
  }
}

function* checkDpop({ enabled, signing_alg, private_key, public_jwk }: NonNullable<OidcConfig['dpop']>): Findings {
  if (public_jwk && PRIVATE_MEMBERS.some((name) => name in public_jwk)) {
    yield { field: 'public_jwk', cause: 'must not hold private key material' };
  }
  if (!enabled) return;
  const key = readKey(createPrivateKey, private_key ?? '');
  if (!key || !keyFits(signing_alg, key)) {
    yield { field: 'private_key', cause: `must be a PEM private key for ${signing_alg}` };
  } else if (
    Object.entries(createPublicKey(key).export({ format: 'jwk' })).some(([name, value]) => public_jwk?.[name] !== value)
  ) {
    yield { field: 'public_jwk', cause: 'must be the public key of private_key' };
  }
}

function* checkBearer(config: OidcConfig): Findings {
  const { public_key, token_signing_alg_values_expected: expected } = config;
  if (public_key && !readKey(createPublicKey, public_key)) {
    yield warning('public_key', 'is not a PEM key or certificate, so every token is refused');
  }
  if (expected !== undefined && !JWS_ALGORITHMS.some((one) => one === expected && !isSymmetric(one))) {
    yield warning('token_signing_alg_values_expected', 'is not a public-key algorithm, so every bearer JWT is refused');
  }
  if (config.claim_validator && !takesBearerTokens(config)) {
    yield warning('claim_validator', 'has no effect: it applies to bearer tokens, and none are accepted');
  }
}

export function* checkOidc(config: OidcConfig): Findings {
  const { session, redirect_uri, dpop } = config;
  if (!config.bearer_only && !session)
    yield { field: 'session.secret', cause: 'is required when bearer_only is false' };
  if (session?.storage === 'redis' && !session.redis)
    yield { field: 'session.redis', cause: 'is required with storage redis' };
  if (!config.client_secret && needsClientSecret(config)) yield { field: 'client_secret', cause: 'is required' };
  if (
    redirect_uri !== undefined &&
    !config.bearer_only &&
    !redirect_uri.startsWith('/') &&
    !URL.canParse(redirect_uri)
  ) {
    yield { field: 'redirect_uri', cause: 'must be a URL, or a path that starts with /' };
  }
  for (const [field, nested] of Object.entries(FLAT_NAMES)) {
    if (field in config) yield { field, cause: `is not allowed: use ${nested}` };
  }
  yield* checkClientAuth(config);
  yield* checkBearer(config);
  if (dpop) yield* under('dpop', [...checkDpop(dpop)]);
  if (config.claim_schema) yield* under('claim_schema', checkSchema(config.claim_schema, 'body'));
}
