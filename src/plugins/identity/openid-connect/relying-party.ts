// The protocol messages of the code flow, through openid-client.
import { createHash, createPrivateKey, createPublicKey, createSecretKey } from 'node:crypto';
import type { Configuration, DPoPHandle, TokenEndpointResponse } from 'openid-client';
import { HeaderList, type JsonObject, type Logger, messageOf } from '../../../sdk/index.ts';
import { hasValidSignature, isSymmetric, JWS_ALGORITHMS, parseJwt } from '../jws.ts';
import { authenticateForm, type ClientAuthMethod, chooseMethod } from './client-auth.ts';
import type { Discovery, Provider } from './provider.ts';
import type { OidcConfig } from './schema.ts';
import type { Attempt, Login } from './sessions.ts';
import { algorithmOf, type SigningKeys } from './signing-keys.ts';

interface Client {
  library: typeof import('openid-client');
  configuration: Configuration;
  options: { DPoP: DPoPHandle | undefined };
}

const USUAL_TOKEN_LIFE_S = 3600;

export class RelyingParty {
  readonly #config: OidcConfig;
  readonly #provider: Provider;
  readonly #keys: SigningKeys;
  readonly #log: Logger;
  /** It is kept, because it remembers the provider's nonces. */
  #dpop: DPoPHandle | undefined;

  constructor(config: OidcConfig, provider: Provider, keys: SigningKeys, log: Logger) {
    this.#config = config;
    this.#provider = provider;
    this.#keys = keys;
    this.#log = log;
  }

  async authorizationUrl({ state, nonce, verifier, isSilent }: Attempt, redirectUri: string): Promise<string> {
    const { scope, par, authorization_params = {} } = this.#config;
    const { library, configuration, options } = await this.#client(par?.enabled ? par.endpoint_auth_method : undefined);
    const parameters = new URLSearchParams({ scope });
    for (const [name, given] of Object.entries(authorization_params)) {
      parameters.delete(name);
      for (const value of [given].flat())
        parameters.append(name, typeof value === 'string' ? value : JSON.stringify(value));
    }
    const own = {
      redirect_uri: redirectUri,
      state,
      nonce,
      prompt: isSilent ? 'none' : undefined,
      code_challenge: verifier && createHash('sha256').update(verifier).digest('base64url'),
      code_challenge_method: verifier && 'S256',
      dpop_jkt: await options.DPoP?.calculateThumbprint(),
    };
    for (const [name, value] of Object.entries(own)) if (value !== undefined) parameters.set(name, value);
    if (par?.enabled) return (await library.buildAuthorizationUrlWithPAR(configuration, parameters, options)).href;
    return library.buildAuthorizationUrl(configuration, parameters).href;
  }

  /** Exchanges the code in a callback's query. Rejects if anything about it is wrong. */
  async signIn(attempt: Attempt, query: string, redirectUri: string): Promise<Login> {
    const client = await this.#client(undefined, redirectUri);
    const callback = new URL(redirectUri);
    callback.search = query;
    const checks = {
      expectedState: attempt.state,
      expectedNonce: attempt.nonce,
      pkceCodeVerifier: attempt.verifier,
      idTokenExpected: true,
    };
    const tokens = await client.library.authorizationCodeGrant(
      client.configuration,
      callback,
      checks,
      undefined,
      client.options,
    );
    const idClaims = await this.#verifyIdToken(tokens.id_token ?? '');
    const subject = String(idClaims.sub);
    const user = await this.#userInfo(client, tokens.access_token, subject);
    return this.#withTokens({ subject, user, signedInAt: Date.now(), accessExpiresAt: 0 }, tokens, idClaims);
  }

  async refresh(login: Login, refreshToken: string): Promise<Login> {
    const { library, configuration, options } = await this.#client();
    const tokens = await library.refreshTokenGrant(configuration, refreshToken, undefined, options);
    const idClaims = tokens.id_token === undefined ? undefined : await this.#verifyIdToken(tokens.id_token);
    if (idClaims && idClaims.sub !== login.subject) throw new Error('the new ID token is for another subject');
    return this.#withTokens(login, tokens, idClaims);
  }

  /** A failure is logged, and does not keep the user signed in. */
  async revoke({ accessToken, refreshToken }: Login, discovery: Discovery): Promise<void> {
    for (const [hint, token] of Object.entries({ refresh_token: refreshToken, access_token: accessToken })) {
      if (token === undefined) continue;
      try {
        if (!discovery.revocation_endpoint) throw new Error('the discovery document has no revocation_endpoint');
        const form = new URLSearchParams({ token, token_type_hint: hint });
        await this.#provider.post(discovery.revocation_endpoint, this.#method(discovery), form, new HeaderList());
      } catch (error) {
        this.#log.warn({ cause: messageOf(error) }, 'a token could not be revoked');
      }
    }
  }

  #withTokens(login: Login, tokens: TokenEndpointResponse, idClaims: JsonObject | undefined): Login {
    const config = this.#config;
    const kept = config.session_contents;
    const life = tokens.expires_in ?? config.access_token_expires_in ?? USUAL_TOKEN_LIFE_S;
    const next = {
      ...login,
      scope: tokens.scope ?? login.scope,
      accessExpiresAt: Date.now() + (life - config.access_token_expires_leeway) * 1000,
    };
    if (!kept || kept.access_token || config.required_scopes) {
      next.accessToken = tokens.access_token;
      next.refreshToken = tokens.refresh_token ?? login.refreshToken;
    }
    if (idClaims && (!kept || kept.enc_id_token || config.set_raw_id_token_header)) next.idToken = tokens.id_token;
    else if (idClaims && kept?.id_token) next.idClaims = idClaims;
    return next;
  }

  /** The library has checked the issuer, audience, expiry and nonce, but no signature. */
  async #verifyIdToken(token: string): Promise<JsonObject> {
    const config = this.#config;
    const jwt = parseJwt(token);
    if (jwt === undefined) throw new Error('the ID token is not a JWT');
    if (Number(jwt.claims.iat) - config.iat_slack > Date.now() / 1000)
      throw new Error('the ID token was issued in the future');
    const algorithm = algorithmOf(jwt);
    let isAccepted: boolean;
    if (algorithm === undefined) {
      isAccepted =
        String(jwt.header.alg).toLowerCase() === 'none' ? config.accept_none_alg : config.accept_unsupported_alg;
    } else if (isSymmetric(algorithm)) {
      isAccepted = hasValidSignature(jwt, algorithm, createSecretKey(Buffer.from(config.client_secret ?? '')));
    } else {
      isAccepted = await this.#keys.signed(jwt);
    }
    if (!isAccepted) throw new Error("the ID token's signature is not acceptable");
    return jwt.claims;
  }

  /** As in APISIX, a sign-in goes on without it. */
  async #userInfo(
    { library, configuration, options }: Client,
    token: string,
    subject: string,
  ): Promise<JsonObject | undefined> {
    if (this.#config.session_contents?.user === false || !configuration.serverMetadata().userinfo_endpoint)
      return undefined;
    try {
      return { ...(await library.fetchUserInfo(configuration, token, subject, options)) };
    } catch (error) {
      this.#log.warn({ cause: messageOf(error) }, 'the user info could not be fetched');
      return undefined;
    }
  }

  #method(discovery: Discovery): ClientAuthMethod {
    return chooseMethod(
      this.#config,
      this.#config.token_endpoint_auth_method,
      discovery.token_endpoint_auth_methods_supported,
    );
  }

  async #client(method?: ClientAuthMethod, redirectUri?: string): Promise<Client> {
    const config = this.#config;
    const [library, discovery] = await Promise.all([import('openid-client'), this.#provider.discovery()]);
    const algorithms = discovery.id_token_signing_alg_values_supported ?? JWS_ALGORITHMS;
    const server = {
      ...discovery,
      pushed_authorization_request_endpoint: config.par?.endpoint ?? discovery.pushed_authorization_request_endpoint,
      id_token_signing_alg_values_supported: config.accept_none_alg ? [...algorithms, 'none'] : [...algorithms],
    };
    const metadata = { [library.clockTolerance]: Math.max(0, config.iat_slack) };
    // Credentials are added below, where the endpoint's URL is known: it is the audience of an assertion.
    const configuration = new library.Configuration(server, config.client_id, metadata, () => {});
    library.allowInsecureRequests(configuration);
    configuration[library.customFetch] = async (address, request) => {
      const { body } = request;
      if (!(body instanceof URLSearchParams)) return this.#provider.fetch(address, request);
      // The library normalises it and drops its query, but providers compare it to the letter.
      if (redirectUri !== undefined) body.set('redirect_uri', redirectUri);
      const credentials = await authenticateForm(config, method ?? this.#method(discovery), address, body);
      return this.#provider.fetch(address, { ...request, headers: { ...request.headers, ...credentials } });
    };
    if (config.dpop?.enabled && this.#dpop === undefined) {
      const { importPKCS8, importSPKI } = await import('jose');
      const { signing_alg, private_key = '' } = config.dpop;
      const key = createPrivateKey(private_key);
      this.#dpop = library.getDPoPHandle(configuration, {
        privateKey: await importPKCS8(key.export({ type: 'pkcs8', format: 'pem' }).toString(), signing_alg),
        publicKey: await importSPKI(
          createPublicKey(key).export({ type: 'spki', format: 'pem' }).toString(),
          signing_alg,
        ),
      });
    }
    return { library, configuration, options: { DPoP: this.#dpop } };
  }
}
