import { type Context, definePlugin, sameSecret } from '../../sdk/index.ts';
import { parseBasic } from '../kit/basic-credentials.ts';
import {
  Authenticator,
  type AuthResult,
  anonymousConsumerSchema,
  hideAuthorization,
  hideCredentialsSchema,
  realmSchema,
} from './authenticator.ts';

export const basicAuth = definePlugin({
  name: 'basic-auth',
  version: 0.1,
  priority: 2520,
  type: 'auth',
  description: 'Authenticates a consumer by username and password, with HTTP Basic authentication.',
  schema: {
    type: 'object',
    properties: {
      hide_credentials: hideCredentialsSchema,
      anonymous_consumer: anonymousConsumerSchema,
      realm: { ...realmSchema, default: 'basic' },
    },
  },
  consumerSchema: {
    type: 'object',
    properties: {
      username: { type: 'string', description: 'The name that the caller sends. No two consumers may share one.' },
      password: { type: 'string', description: 'The password, in plain text.' },
    },
    required: ['username', 'password'],
  },
  secretFields: ['password'],
  credentialKey: (credential) => credential.username,

  create(config, scope) {
    const authenticator = new Authenticator('Basic', config, scope, hideAuthorization);
    const missing = authenticator.refusal('Missing authorization in request');
    const malformed = authenticator.refusal('Invalid authorization in request');

    function identify(ctx: Context): AuthResult {
      const header = ctx.request.headers.get('authorization');
      if (header === undefined) return missing;
      const sent = parseBasic(header);
      if (sent === undefined) return malformed;
      const holder = scope.consumers.find(ctx, sent.username);
      // An unknown user is compared too, so that timing does not reveal which users exist.
      const matches = sameSecret(sent.password, holder?.credential.password ?? '');
      return holder && matches ? holder : authenticator.invalidUser;
    }
    return { rewrite: (ctx) => authenticator.settle(ctx, identify(ctx)) };
  },
});
