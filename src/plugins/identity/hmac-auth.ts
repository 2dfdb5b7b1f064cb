import { createHash, createHmac } from 'node:crypto';
import { type Context, definePlugin, type Identity, type Reply, reply, sameSecret } from '../../sdk/index.ts';
import {
  Authenticator,
  type AuthResult,
  anonymousConsumerSchema,
  hideAuthorization,
  hideCredentialsSchema,
  realmSchema,
} from './authenticator.ts';
import { parseSignature, SIGNATURE_SCHEME, signedBytes } from './hmac-signature.ts';

const ALGORITHMS = ['hmac-sha1', 'hmac-sha256', 'hmac-sha512'] as const;
const REFUSED = "client request can't be validated";

export const hmacAuth = definePlugin({
  name: 'hmac-auth',
  version: 0.1,
  priority: 2530,
  type: 'auth',
  description: 'Authenticates a consumer by an HMAC signature over parts of the request.',
  schema: {
    type: 'object',
    properties: {
      allowed_algorithms: {
        type: 'array',
        minItems: 1,
        items: { type: 'string', enum: ALGORITHMS },
        default: ALGORITHMS,
        description: 'The algorithms that a caller may sign with.',
      },
      clock_skew: {
        type: 'integer',
        minimum: 1,
        default: 300,
        description: "Seconds by which the `Date` header may differ from the gateway's clock.",
      },
      signed_headers: {
        type: 'array',
        items: { type: 'string', minLength: 1, maxLength: 50 },
        default: ['date'],
        description: 'Headers that every signature must cover. `@request-target` is the method, path and query.',
      },
      validate_request_body: {
        type: 'boolean',
        default: false,
        description: 'Require a `Digest` header of `SHA-256=` and the base64 hash of the body.',
      },
      max_req_body_size: {
        type: 'integer',
        minimum: 1,
        default: 67108864,
        description: 'The most bytes to read for `validate_request_body`. A longer body gets 413.',
      },
      hide_credentials: hideCredentialsSchema,
      anonymous_consumer: anonymousConsumerSchema,
      realm: { ...realmSchema, default: 'hmac' },
    },
  },
  consumerSchema: {
    type: 'object',
    properties: {
      key_id: {
        type: 'string',
        minLength: 1,
        maxLength: 256,
        description: 'The `keyId` of signatures. It must be unique.',
      },
      secret_key: { type: 'string', minLength: 1, maxLength: 256, description: 'The key that they are made with.' },
    },
    required: ['key_id', 'secret_key'],
  },
  secretFields: ['secret_key'],
  credentialKey: (credential) => credential.key_id,

  create(config, scope) {
    const authenticator = new Authenticator('hmac', config, scope, hideAuthorization);
    const missing = authenticator.refusal(`${REFUSED}: missing Authorization header`);
    const otherScheme = authenticator.refusal(
      `${REFUSED}: Authorization header does not start with '${SIGNATURE_SCHEME}'`,
    );
    const invalid = authenticator.refusal(REFUSED);
    const hashes = new Map<string, string>(config.allowed_algorithms.map((name) => [name, name.slice('hmac-'.length)]));
    const required = config.signed_headers.map((name) => name.toLowerCase());

    function identify(ctx: Context): AuthResult {
      const { request } = ctx;
      const header = request.headers.get('authorization');
      if (header === undefined) return missing;
      if (!header.startsWith(SIGNATURE_SCHEME)) return otherScheme;
      const { keyId, algorithm = '', signature, headers } = parseSignature(header);
      const hash = hashes.get(algorithm);
      if (keyId === undefined || signature === undefined || hash === undefined) return invalid;
      const skew = Math.abs(Date.now() - Date.parse(request.headers.get('date') ?? ''));
      if (Number.isNaN(skew) || Math.floor(skew / 1000) > config.clock_skew) return invalid;
      const covered = headers.map((name) => (name.startsWith('@') ? name : name.toLowerCase()));
      if (!required.every((name) => covered.includes(name))) return invalid;
      const signed = signedBytes(request, keyId, headers);
      if (signed === undefined) return invalid;
      const holder = scope.consumers.find(ctx, keyId);
      // An unknown key id is signed too, so that timing does not reveal which ids exist.
      const expected = createHmac(hash, holder?.credential.secret_key ?? keyId)
        .update(signed)
        .digest();
      return sameSecret(expected, Buffer.from(signature, 'base64')) && holder ? holder : invalid;
    }

    function settleWithBody(ctx: Context, holder: Identity, body: Buffer | undefined): Reply | undefined {
      if (body === undefined) {
        const declared = ctx.request.headers.get('content-length');
        const subject = declared === undefined ? 'request size' : `request size ${declared}`;
        return reply(413, {
          message: `${subject} is greater than the maximum size ${config.max_req_body_size} allowed`,
        });
      }
      const digest = `SHA-256=${createHash('sha256').update(body).digest('base64')}`;
      return authenticator.settle(ctx, digest === ctx.request.headers.get('digest') ? holder : invalid);
    }

    return {
      rewrite(ctx) {
        const result = identify(ctx);
        if (!config.validate_request_body || !('consumer' in result)) return authenticator.settle(ctx, result);
        if (!ctx.request.headers.has('digest')) return authenticator.settle(ctx, invalid);
        if (!ctx.request.hasBody) return settleWithBody(ctx, result, Buffer.alloc(0));
        return ctx.request.tryReadBody(config.max_req_body_size).then((body) => settleWithBody(ctx, result, body));
      },
    };
  },
});
