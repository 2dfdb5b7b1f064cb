// Bearer tokens: verified here as JWTs, or by introspection (RFC 7662).
import { createHash } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { type Awaitable, HeaderList, isObject, type JsonObject, type Logger, messageOf } from '../../../sdk/index.ts';
import { parseJwt } from '../jws.ts';
import { chooseMethod } from './client-auth.ts';
import type { Provider } from './provider.ts';
import type { OidcConfig } from './schema.ts';
import type { SigningKeys } from './signing-keys.ts';

/** A token's claims, or why it is refused in words that the client may see. */
export type Finding = JsonObject | string;

const LONGEST_MEMORY_S = 86_400;
/** Short, so that a key which the provider withdraws stops working soon after it leaves the JWKS. */
const SIGNATURE_MEMORY_S = 60;

/** One for the thread, so that its bound does not grow with the number of routes. */
const accepted = new LRUCache<string, JsonObject>({ maxSize: 16 * 1024 * 1024 });
const ENTRY_OVERHEAD = 256;
let verifiers = 0;

export function takesBearerTokens(config: OidcConfig): boolean {
  return Boolean(config.bearer_only || config.introspection_endpoint || config.public_key || config.use_jwks);
}

function remember(key: string, claims: JsonObject, seconds: number): void {
  const ttl = Math.floor(Math.min(seconds, LONGEST_MEMORY_S) * 1000);
  if (ttl > 0) accepted.set(key, claims, { ttl, size: JSON.stringify(claims).length + ENTRY_OVERHEAD });
}

export class BearerVerifier {
  readonly #id = verifiers++;
  readonly #config: OidcConfig;
  readonly #provider: Provider;
  readonly #keys: SigningKeys;
  readonly #log: Logger;

  constructor(config: OidcConfig, provider: Provider, keys: SigningKeys, log: Logger) {
    this.#config = config;
    this.#provider = provider;
    this.#keys = keys;
    this.#log = log;
  }

  verify(token: string, requestHeaders: HeaderList): Awaitable<Finding> {
    const { public_key, use_jwks, introspection_addon_headers = [] } = this.#config;
    const addons = new HeaderList();
    for (const name of introspection_addon_headers) {
      for (const value of requestHeaders.getAll(name)) addons.append(name, value);
    }
    // The provider's answer may depend on the added headers.
    const key = createHash('sha256')
      .update([this.#id, token, ...addons.wire].join('\n'))
      .digest('base64');
    const known = accepted.get(key);
    if (known) return known;
    const finding = public_key || use_jwks ? this.#verifyJwt(token, key) : this.#introspect(token, addons, key);
    return finding.catch((error: unknown) => this.#unavailable('token validation unavailable', error));
  }

  async #verifyJwt(token: string, key: string): Promise<Finding> {
    const { token_signing_alg_values_expected: expected, claim_validator, iat_slack } = this.#config;
    const jwt = parseJwt(token);
    if (jwt === undefined) return 'invalid jwt';
    if (expected !== undefined && jwt.header.alg !== expected) return 'token is signed by unexpected algorithm';
    let issuers = claim_validator?.issuer?.valid_issuers;
    try {
      issuers ??= [(await this.#provider.discovery()).issuer];
    } catch (error) {
      return this.#unavailable('issuer validation unavailable', error);
    }
    if (!(await this.#keys.signed(jwt))) return 'jwt signature verification failed';
    const { iss, exp = Number.POSITIVE_INFINITY, nbf = 0 } = jwt.claims;
    const now = Date.now() / 1000;
    if (!issuers.some((issuer) => issuer === iss)) return 'untrusted issuer';
    if (typeof exp !== 'number' || exp + iat_slack < now) return 'JWT expired';
    if (typeof nbf !== 'number' || nbf - iat_slack > now) return 'JWT is not valid yet';
    if (!this.#config.jwt_verification_cache_ignore) remember(key, jwt.claims, Math.min(exp - now, SIGNATURE_MEMORY_S));
    return jwt.claims;
  }

  async #introspect(token: string, headers: HeaderList, key: string): Promise<Finding> {
    const config = this.#config;
    const endpoint = config.introspection_endpoint ?? (await this.#provider.discovery()).introspection_endpoint;
    if (endpoint === undefined)
      throw new Error('neither the configuration nor discovery has an introspection_endpoint');
    const method = chooseMethod(config, config.introspection_endpoint_auth_method);
    const claims = await this.#provider.post(endpoint, method, new URLSearchParams({ token }), headers);
    if (!isObject(claims) || claims.active !== true) return 'invalid token';
    const issuers = config.claim_validator?.issuer?.valid_issuers;
    // `iss` is optional in an introspection, and the endpoint itself is trusted.
    if (issuers && typeof claims.iss === 'string' && !issuers.includes(claims.iss)) return 'untrusted issuer';
    const { introspection_expiry_claim: name = 'exp', introspection_interval: interval } = config;
    const expiry = claims[name];
    if (typeof expiry === 'number') {
      const left = name === 'exp' ? expiry - Date.now() / 1000 : expiry;
      remember(key, claims, interval > 0 ? Math.min(left, interval) : left);
    }
    return claims;
  }

  #unavailable(finding: string, error: unknown): string {
    this.#log.error({ cause: messageOf(error) }, finding);
    return finding;
  }
}
