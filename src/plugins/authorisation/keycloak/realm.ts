// Calls to a Keycloak realm's authorisation services.
import { callService, type JsonObject, parseJson, type ServiceCall, type ServiceReply } from '../../../sdk/index.ts';
import { CachedValue } from '../../kit/cached-value.ts';
import { formPost, objectIn, withQuery } from '../../kit/json-call.ts';
import { callSettings } from '../../kit/service-call.ts';
import type { KeycloakConfig } from './schema.ts';

export class Realm {
  readonly #config: KeycloakConfig;
  readonly #settings: Omit<ServiceCall, 'url'>;
  readonly #discovery = new CachedValue(() => this.#discover());
  /** The access token of the client's service account. */
  readonly #clientToken = new CachedValue(() => this.#renewClientToken());
  #refresh: { token: string; expiresAt: number } | undefined;

  constructor(config: KeycloakConfig) {
    this.#config = config;
    // No call changes anything, so each may be sent again on a new connection.
    this.#settings = { ...callSettings(config), idempotent: true };
  }

  /** 200 if the bearer has the permissions. */
  async decide(authorization: string, permission: readonly string[]): Promise<ServiceReply> {
    const { grant_type, client_id: audience } = this.#config;
    const post = formPost({ grant_type, audience, response_mode: 'decision', permission }, { authorization });
    return callService({ ...this.#settings, ...post, url: await this.#endpoint('token_endpoint') });
  }

  /** Asks for tokens as the client. */
  async grant(fields: Record<string, string>): Promise<ServiceReply> {
    const { client_id, client_secret } = this.#config;
    const post = formPost({ ...fields, client_id, client_secret });
    return callService({ ...this.#settings, ...post, url: await this.#endpoint('token_endpoint') });
  }

  /** The ids of the resources that match a path. */
  async resourcesAt(uri: string): Promise<string[]> {
    const url = withQuery(await this.#endpoint('resource_registration_endpoint'), { uri, matchingUri: 'true' });
    const headers = { Authorization: `Bearer ${await this.#clientToken.get()}` };
    const { status, body } = await callService({ ...this.#settings, url, headers });
    if (status === 401 || status === 403) this.#clientToken.forget();
    const ids = status === 200 ? parseJson(body.toString()) : undefined;
    if (!Array.isArray(ids)) throw new Error(`the resource endpoint answered ${status}, with no list`);
    return ids.map(String);
  }

  async #endpoint(name: 'token_endpoint' | 'resource_registration_endpoint'): Promise<string> {
    const url = this.#config[name] ?? (await this.#discovery.get())[name];
    if (typeof url !== 'string') throw new Error(`the discovery document has no ${name}`);
    return url;
  }

  async #discover(): Promise<{ value: JsonObject; keepMs: number }> {
    const { discovery: url = '', cache_ttl_seconds } = this.#config;
    return { value: objectIn(await callService({ ...this.#settings, url })), keepMs: cache_ttl_seconds * 1000 };
  }

  async #renewClientToken(): Promise<{ value: string; keepMs: number }> {
    const config = this.#config;
    const held = this.#refresh;
    const refreshed =
      held && held.expiresAt > Date.now()
        ? await this.grant({ grant_type: 'refresh_token', refresh_token: held.token })
        : undefined;
    const answer = refreshed?.status === 200 ? refreshed : await this.grant({ grant_type: 'client_credentials' });
    const { access_token, expires_in, refresh_token, refresh_expires_in } = objectIn(answer);
    if (typeof access_token !== 'string') throw new Error('the answer has no access_token');
    const lifeMs = (given: unknown, usual: number, leeway: number): number =>
      Math.min((typeof given === 'number' ? given : usual) - 1 - leeway, config.cache_ttl_seconds) * 1000;
    const refreshMs = lifeMs(refresh_expires_in, config.refresh_token_expires_in, config.refresh_token_expires_leeway);
    this.#refresh =
      typeof refresh_token === 'string' ? { token: refresh_token, expiresAt: Date.now() + refreshMs } : undefined;
    const keepMs = lifeMs(expires_in, config.access_token_expires_in, config.access_token_expires_leeway);
    return { value: access_token, keepMs };
  }
}
