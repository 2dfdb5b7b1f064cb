import type { Infer } from '../../../sdk/index.ts';
import { flag, integerOr, seconds, text, textOr } from './fields.ts';
import { sessionSchema } from './session-schema.ts';

export const CLIENT_AUTH_METHODS = [
  'client_secret_basic',
  'client_secret_post',
  'private_key_jwt',
  'client_secret_jwt',
] as const;

const strings = { type: 'array', items: { type: 'string' } } as const;

const providerFields = {
  discovery: text("The URL of the provider's discovery document."),
  timeout: {
    ...integerOr(3, 'The timeout for a call to the provider, in seconds. A multiple of 1000 is read as milliseconds.'),
    minimum: 1,
  },
  ssl_verify: {
    anyOf: [{ type: 'boolean' }, { const: 'no' }],
    default: true,
    description: "Verify the provider's certificate.",
  },
  proxy_opts: {
    type: 'object',
    description: 'An HTTP proxy for calls to the provider.',
    properties: {
      http_proxy: text("The proxy's URL for `http` addresses."),
      https_proxy: text("The proxy's URL for `https` addresses."),
      http_proxy_authorization: text('The `Proxy-Authorization` for `http_proxy`.'),
      https_proxy_authorization: text('The `Proxy-Authorization` for `https_proxy`.'),
      no_proxy: text('Hosts and domains to reach directly, separated by commas, or `*`.'),
    },
  },
  public_key: text('A PEM key or certificate that verifies tokens, in place of the JWKS and of introspection.'),
  jwk_expires_in: integerOr(86400, "Seconds to cache the provider's JWKS."),
  iat_slack: integerOr(120, "Seconds of clock skew to allow for a token's times."),
} as const;

const clientFields = {
  client_id: { ...text("The client's id at the provider."), minLength: 1 },
  client_secret: text("The client's secret. PKCE, `private_key_jwt` and local verification need none."),
  token_endpoint_auth_method: textOr(
    'client_secret_basic',
    'How to authenticate at the token endpoint. If the provider does not list it, the first usable one that it lists.',
  ),
  client_rsa_private_key: text('The PEM key, RSA or EC, for `private_key_jwt`.'),
  client_rsa_private_key_id: text('The `kid` of that key.'),
  client_jwt_assertion_alg: {
    type: 'string',
    enum: ['HS256', 'HS512', 'RS256', 'RS512', 'ES256', 'ES512'],
    description: 'Signs client assertions. By default RS256 with a key, and HS256 with the secret.',
  },
  client_jwt_assertion_audience: text("The `aud` of client assertions. By default, the endpoint's URL."),
  client_jwt_assertion_expires_in: integerOr(60, 'Seconds for which a client assertion is valid.'),
} as const;

const bearerFields = {
  bearer_only: flag(false, 'Require a bearer token, and never start a sign-in.'),
  realm: textOr('apisix', 'The realm in the `WWW-Authenticate` header of a refusal.'),
  use_jwks: flag(false, "Verify bearer tokens with the provider's JWKS, in place of introspection."),
  token_signing_alg_values_expected: text('The only algorithm that a bearer token may use.'),
  jwt_verification_cache_ignore: flag(false, "Verify a bearer token's signature on every request."),
  cache_segment: text('Not needed: no two configurations share a cache.'),
  introspection_endpoint: text("The introspection URL. By default, the discovery document's."),
  introspection_endpoint_auth_method: textOr('client_secret_basic', 'How to authenticate at that endpoint.'),
  introspection_interval: integerOr(
    0,
    'The most seconds to cache an introspection result. 0 is until the token expires.',
  ),
  introspection_expiry_claim: text(
    'The claim that says how long to cache it: `exp`, or another that holds the seconds left.',
  ),
  introspection_addon_headers: {
    type: 'array',
    minItems: 1,
    items: { type: 'string', pattern: '^[^:]+$' },
    description: "The client's headers to send along with an introspection.",
  },
  claim_validator: {
    type: 'object',
    description: 'Checks on bearer tokens.',
    properties: {
      issuer: {
        type: 'object',
        description: 'The allowed issuers (`iss`).',
        properties: {
          valid_issuers: { ...strings, description: "Allowed `iss` values. By default, the provider's own." },
        },
      },
      audience: {
        type: 'object',
        description: 'The required audience (`aud`).',
        properties: {
          claim: textOr('aud', 'The claim that holds the audience.'),
          required: flag(false, 'The claim must be present.'),
          match_with_client_id: flag(false, 'The claim must be, or list, `client_id`.'),
        },
      },
    },
  },
} as const;

const signInFields = {
  scope: textOr('openid', 'The scopes to ask for, separated by spaces.'),
  redirect_uri: text(
    "Where the provider sends the browser back to: a URL or a path that this route matches. By default, the request's path and `/.apisix/redirect`.",
  ),
  unauth_action: {
    type: 'string',
    enum: ['auth', 'deny', 'pass'],
    default: 'auth',
    description: 'What a request with no session gets: a sign-in, 401, or the backend.',
  },
  use_pkce: flag(false, 'Use PKCE with S256.'),
  use_nonce: flag(false, 'Send a nonce, and require it in the ID token.'),
  authorization_params: { type: 'object', description: 'More arguments for the authorisation request.' },
  force_reauthorize: flag(false, 'Go through the provider for every request.'),
  accept_none_alg: flag(false, 'Accept an unsigned ID token from the token endpoint.'),
  accept_unsupported_alg: flag(
    true,
    'Accept, unverified, an ID token from the token endpoint whose algorithm is unknown here.',
  ),
  par: {
    type: 'object',
    description: 'Pushed authorisation requests (RFC 9126).',
    properties: {
      enabled: flag(false, 'Use them.'),
      endpoint: text("Their URL. By default, the discovery document's."),
      endpoint_auth_method: {
        type: 'string',
        enum: CLIENT_AUTH_METHODS,
        description: 'How to authenticate there. By default, as at the token endpoint.',
      },
    },
    additionalProperties: false,
  },
  dpop: {
    type: 'object',
    description: 'DPoP: tokens that are bound to a key (RFC 9449).',
    properties: {
      enabled: flag(false, 'Use them.'),
      signing_alg: {
        type: 'string',
        enum: ['ES256', 'RS256', 'PS256'],
        default: 'ES256',
        description: 'The algorithm that signs DPoP proofs.',
      },
      private_key: text('The key, in PEM.'),
      public_jwk: { type: 'object', description: 'The matching public key, as a JWK.' },
    },
    additionalProperties: false,
  },
  session: sessionSchema,
  session_contents: {
    type: 'object',
    description: 'What a session stores. If this is set, only the items that are true are stored.',
    properties: {
      access_token: flag(false, 'The access and refresh tokens.'),
      id_token: flag(false, "The ID token's claims."),
      enc_id_token: flag(false, 'The ID token as it was issued.'),
      user: flag(false, "The user info. Without it, the provider's endpoint is not called."),
    },
  },
  renew_access_token_on_expiry: flag(true, 'Refresh an expired access token, or sign in again if that fails.'),
  access_token_expires_in: seconds("An access token's life in seconds if the provider gives none. 3600 by default."),
  access_token_expires_leeway: integerOr(
    0,
    'Seconds before its expiry at which an access token is treated as expired.',
  ),
  refresh_session_interval: seconds('Seconds after which the browser signs in again, with `prompt=none`.'),
  logout_path: textOr('/logout', 'The path that ends the session. This route must match it.'),
  post_logout_redirect_uri: text('Where the browser goes after that.'),
  revoke_tokens_on_logout: flag(false, "Revoke the session's tokens at the provider then."),
} as const;

const outcomeFields = {
  required_scopes: { ...strings, description: 'Scopes that the token or the session must have, or else 403.' },
  claim_schema: {
    type: 'object',
    description: "A JSON Schema for a bearer token's claims, or for a session's `user`, `access_token` and `id_token`.",
  },
  set_access_token_header: flag(true, 'Send the access token in `X-Access-Token`.'),
  access_token_in_authorization_header: flag(false, 'Send it in `Authorization` instead.'),
  set_id_token_header: flag(true, "Send the ID token's claims in `X-ID-Token`, as JSON in base64."),
  set_raw_id_token_header: flag(false, 'Send the signed ID token in `X-Raw-ID-Token`.'),
  set_userinfo_header: flag(
    true,
    "Send the user info, or a bearer token's claims, in `X-Userinfo`, as JSON in base64.",
  ),
  set_refresh_token_header: flag(false, 'Send the refresh token in `X-Refresh-Token`.'),
} as const;

export const oidcSchema = {
  type: 'object',
  properties: { ...clientFields, ...providerFields, ...bearerFields, ...signInFields, ...outcomeFields },
  required: ['client_id', 'discovery'],
} as const;

export type OidcConfig = Infer<typeof oidcSchema>;
