// The keys that the provider signs tokens with.
import { createPublicKey, KeyObject } from 'node:crypto';
import type { CryptoKey, createRemoteJWKSet } from 'jose';
import { hasValidSignature, isSymmetric, JWS_ALGORITHMS, type JwsAlgorithm, type Jwt } from '../jws.ts';
import type { Provider } from './provider.ts';
import type { OidcConfig } from './schema.ts';

/** An unknown key id fetches the set again, but no more often than this. */
const REFETCH_AFTER_MS = 5000;

export function algorithmOf(jwt: Jwt): JwsAlgorithm | undefined {
  return JWS_ALGORITHMS.find((name) => name === jwt.header.alg);
}

export class SigningKeys {
  readonly #config: OidcConfig;
  readonly #provider: Provider;
  #fixed: KeyObject | undefined;
  #remote: { uri: string; find: ReturnType<typeof createRemoteJWKSet> } | undefined;

  constructor(config: OidcConfig, provider: Provider) {
    this.#config = config;
    this.#provider = provider;
  }

  /** Only public-key algorithms pass. Rejects if the keys cannot be had. */
  async signed(jwt: Jwt): Promise<boolean> {
    const algorithm = algorithmOf(jwt);
    if (algorithm === undefined || isSymmetric(algorithm)) return false;
    const keys = await this.#candidates(algorithm, jwt.header.kid);
    return keys.some((key) => hasValidSignature(jwt, algorithm, key));
  }

  async #candidates(alg: JwsAlgorithm, kid: unknown): Promise<KeyObject[]> {
    const { public_key, jwk_expires_in } = this.#config;
    if (public_key) {
      this.#fixed ??= createPublicKey(public_key);
      return [this.#fixed];
    }
    const [jose, { jwks_uri }] = await Promise.all([import('jose'), this.#provider.discovery()]);
    if (jwks_uri === undefined) throw new Error('the discovery document has no jwks_uri');
    if (this.#remote?.uri !== jwks_uri) {
      const find = jose.createRemoteJWKSet(new URL(jwks_uri), {
        cacheMaxAge: Math.max(0, jwk_expires_in) * 1000,
        cooldownDuration: REFETCH_AFTER_MS,
        [jose.customFetch]: (address, options) => this.#provider.fetch(address, options),
      });
      this.#remote = { uri: jwks_uri, find };
    }
    const found: CryptoKey[] = [];
    try {
      found.push(await this.#remote.find({ alg, kid: typeof kid === 'string' ? kid : undefined }));
    } catch (error) {
      if (error instanceof jose.errors.JWKSMultipleMatchingKeys) for await (const key of error) found.push(key);
      else if (!(error instanceof jose.errors.JWKSNoMatchingKey)) throw error;
    }
    return found.map((key) => KeyObject.from(key));
  }
}
