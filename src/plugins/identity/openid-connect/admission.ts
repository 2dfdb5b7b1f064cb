// What a verified caller must still satisfy, and what the backend is told about it.
import { type HeaderList, type JsonObject, type Reply, reply } from '../../../sdk/index.ts';
import { compileSchema, type Validator } from '../../kit/json-schema/validator.ts';
import { parseJwt } from '../jws.ts';
import type { OidcConfig } from './schema.ts';
import type { Login } from './sessions.ts';

const quotable = (text: string): string => text.replace(/["\\]/g, "'");
const encoded = (claims: JsonObject): string => Buffer.from(JSON.stringify(claims)).toString('base64');
const forbidden = (error: string): Reply => reply(403, { error });

export class Admission {
  readonly #config: OidcConfig;
  readonly #checkClaims: Validator | undefined;

  constructor(config: OidcConfig) {
    this.#config = config;
    this.#checkClaims = config.claim_schema && compileSchema(config.claim_schema, 'body');
  }

  /** 401, for a missing token or with the reason that one is invalid. */
  challenge(reason?: string): Reply {
    const error = reason === undefined ? '' : `, error="invalid_token", error_description="${quotable(reason)}"`;
    return reply(401, undefined, { 'WWW-Authenticate': `Bearer realm="${quotable(this.#config.realm)}"${error}` });
  }

  admitBearer(headers: HeaderList, token: string, claims: JsonObject): Reply | undefined {
    const refusal = this.#checkScopes(claims.scope) ?? this.#checkAudience(claims) ?? this.#checkSchema(claims);
    if (refusal) return refusal;
    this.#passAccessToken(headers, token);
    if (this.#config.set_userinfo_header) headers.set('X-Userinfo', encoded(claims));
    return undefined;
  }

  /** An expired access token is not passed on. */
  admitLogin(headers: HeaderList, login: Login, isExpired: boolean): Reply | undefined {
    const config = this.#config;
    const { user, idToken, refreshToken } = login;
    const showsClaims = idToken !== undefined && config.session_contents?.id_token !== false;
    const idClaims = showsClaims ? parseJwt(idToken)?.claims : login.idClaims;
    const accessToken = isExpired ? undefined : login.accessToken;
    const refusal =
      this.#checkSchema({ user, access_token: accessToken, id_token: idClaims }) ??
      this.#checkLoginScopes(login, idClaims);
    if (refusal) return refusal;
    if (accessToken) this.#passAccessToken(headers, accessToken);
    if (idClaims && config.set_id_token_header) headers.set('X-ID-Token', encoded(idClaims));
    if (user && config.set_userinfo_header) headers.set('X-Userinfo', encoded(user));
    if (refreshToken && config.set_refresh_token_header) headers.set('X-Refresh-Token', refreshToken);
    if (idToken && config.set_raw_id_token_header) headers.set('X-Raw-ID-Token', idToken);
    return undefined;
  }

  #passAccessToken(headers: HeaderList, token: string): void {
    if (!this.#config.set_access_token_header) return;
    if (this.#config.access_token_in_authorization_header) headers.set('Authorization', `Bearer ${token}`);
    else headers.set('X-Access-Token', token);
  }

  #checkLoginScopes({ accessToken = '', scope }: Login, idClaims: JsonObject | undefined): Reply | undefined {
    if (!this.#config.required_scopes?.length) return undefined;
    const granted = parseJwt(accessToken)?.claims.scope ?? idClaims?.scope ?? scope;
    return typeof granted === 'string' ? this.#checkScopes(granted) : forbidden('required scopes not present');
  }

  #checkScopes(scope: unknown): Reply | undefined {
    const required = this.#config.required_scopes;
    if (required === undefined) return undefined;
    const granted = typeof scope === 'string' ? scope.split(/\s+/) : [];
    if (required.every((one) => granted.includes(one))) return undefined;
    return forbidden(`required scopes ${required.join(', ')} not present`);
  }

  #checkAudience(claims: JsonObject): Reply | undefined {
    const rule = this.#config.claim_validator?.audience;
    if (!rule?.required && !rule?.match_with_client_id) return undefined;
    const audience = Object.hasOwn(claims, rule.claim) ? claims[rule.claim] : undefined;
    if (audience === undefined || audience === null) return forbidden('required audience claim not present');
    const matches = !rule.match_with_client_id || [audience].flat().includes(this.#config.client_id);
    return matches ? undefined : forbidden('mismatched audience');
  }

  #checkSchema(claims: JsonObject): Reply | undefined {
    // A copy, because the validator fills in defaults.
    const reason = this.#checkClaims?.(structuredClone(claims), 0);
    if (reason === undefined) return undefined;
    // A reason can quote a value, and a page's scripts must not learn the session's token.
    const mayQuoteToken = claims.access_token !== undefined && reason.includes('access_token');
    return this.challenge(mayQuoteToken ? 'access_token does not fit claim_schema' : reason);
  }
}
