import { type Context, definePlugin, type JsonObject, withoutArg } from '../../sdk/index.ts';
import { withoutCookie } from '../../sdk/internal.ts';
import {
  Authenticator,
  type AuthResult,
  anonymousConsumerSchema,
  hideCredentialsSchema,
  realmSchema,
} from './authenticator.ts';
import { hasValidSignature, parseJwt } from './jws.ts';
import { checkJwtCredential, jwtCredentialSchema, verificationKey } from './jwt-credential.ts';

const BEARER = /^bearer +/i;

/** With no list, each of `exp` and `nbf` is checked if it is there. With one, exactly those listed must hold. */
function isCurrent({ exp, nbf }: JsonObject, listed: readonly string[], grace: number): boolean {
  const now = Date.now() / 1000;
  const checksExp = listed.length === 0 ? exp !== undefined : listed.includes('exp');
  const checksNbf = listed.length === 0 ? nbf !== undefined : listed.includes('nbf');
  if (checksExp && !(typeof exp === 'number' && exp > now - grace)) return false;
  return !checksNbf || (typeof nbf === 'number' && nbf <= now + grace);
}

export const jwtAuth = definePlugin({
  name: 'jwt-auth',
  version: 0.1,
  priority: 2510,
  type: 'auth',
  description: "Authenticates a consumer by a JSON Web Token (JWT) that is signed with the consumer's key.",
  schema: {
    type: 'object',
    properties: {
      header: { type: 'string', default: 'authorization', description: 'The header that holds the token.' },
      query: { type: 'string', default: 'jwt', description: 'The query argument to read if the header is absent.' },
      cookie: { type: 'string', default: 'jwt', description: 'The cookie to read if both are absent.' },
      key_claim_name: {
        type: 'string',
        minLength: 1,
        default: 'key',
        description: "The claim that holds the consumer's `key`.",
      },
      claims_to_verify: {
        type: 'array',
        items: { type: 'string', enum: ['exp', 'nbf'] },
        uniqueItems: true,
        description:
          'Time claims that must be present and valid. If none are listed, `exp` and `nbf` are checked when present.',
      },
      store_in_ctx: {
        type: 'boolean',
        default: false,
        description: 'Give later plugins the claims, in the variable `jwt_auth_payload`.',
      },
      hide_credentials: hideCredentialsSchema,
      anonymous_consumer: anonymousConsumerSchema,
      realm: { ...realmSchema, default: 'jwt' },
    },
  },
  consumerSchema: jwtCredentialSchema,
  secretFields: ['secret', 'private_key'],
  credentialKey: (credential) => credential.key,
  checkCredential: checkJwtCredential,

  create(config, scope) {
    const { header, query, cookie, claims_to_verify = [] } = config;

    function hide({ request }: Context): void {
      if (request.headers.has(header)) {
        request.headers.delete(header);
      } else if (request.arg(query) !== undefined) {
        request.query = withoutArg(request.query, query);
      } else {
        const others = withoutCookie(request.headers.getAll('cookie').join('; '), cookie);
        if (others === '') request.headers.delete('cookie');
        else request.headers.set('Cookie', others);
      }
    }

    const authenticator = new Authenticator('Bearer', config, scope, hide);
    const missing = authenticator.refusal('Missing JWT token in request');
    const malformed = authenticator.refusal('JWT token invalid');
    const nameless = authenticator.refusal('missing user key in JWT token');
    const unknown = authenticator.refusal('Invalid user key in JWT token');
    const unverified = authenticator.refusal('failed to verify jwt');

    function identify(ctx: Context): AuthResult {
      const { request } = ctx;
      const token = request.headers.get(header)?.replace(BEARER, '') ?? request.arg(query) ?? request.cookie(cookie);
      if (token === undefined) return missing;
      const jwt = parseJwt(token);
      if (jwt === undefined) return malformed;
      const name = jwt.claims[config.key_claim_name];
      if (name === undefined) return nameless;
      const holder = typeof name === 'string' ? scope.consumers.find(ctx, name) : undefined;
      if (holder === undefined) return unknown;
      const { credential } = holder;
      const key = verificationKey(credential);
      if (key === null || !hasValidSignature(jwt, credential.algorithm, key)) return unverified;
      if (!isCurrent(jwt.claims, claims_to_verify, credential.lifetime_grace_period)) return unverified;
      if (config.store_in_ctx) ctx.setVar('jwt_auth_payload', jwt.claims);
      return holder;
    }
    return {
      credentialNames: { headers: [header], args: [query] },
      rewrite: (ctx) => authenticator.settle(ctx, identify(ctx)),
    };
  },
});
