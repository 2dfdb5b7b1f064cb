import { definePlugin, withoutArg } from '../../sdk/index.ts';
import { Authenticator, anonymousConsumerSchema, hideCredentialsSchema, realmSchema } from './authenticator.ts';

export const keyAuth = definePlugin({
  name: 'key-auth',
  version: 0.1,
  priority: 2500,
  type: 'auth',
  description: 'Authenticates a consumer by an API key in a header or the query.',
  schema: {
    type: 'object',
    properties: {
      header: { type: 'string', default: 'apikey', description: 'The header that holds the key.' },
      query: { type: 'string', default: 'apikey', description: 'The query argument to read if the header is absent.' },
      hide_credentials: hideCredentialsSchema,
      anonymous_consumer: anonymousConsumerSchema,
      realm: { ...realmSchema, default: 'key' },
    },
  },
  consumerSchema: {
    type: 'object',
    properties: { key: { type: 'string', description: 'The API key. No two consumers may share one.' } },
    required: ['key'],
  },
  secretFields: ['key'],
  credentialKey: (credential) => credential.key,
  checkCredential: ({ key }) =>
    key === '' ? [{ field: 'key', cause: 'is empty, so no request can match it', severity: 'warning' }] : [],

  create(config, scope) {
    const { header, query } = config;
    const { consumers } = scope;
    const authenticator = new Authenticator('apikey', config, scope, ({ request }, isAnonymous) => {
      if (isAnonymous || !request.headers.has(header)) request.query = withoutArg(request.query, query);
      request.headers.delete(header);
    });
    const missing = authenticator.refusal('Missing API key in request');
    const invalid = authenticator.refusal('Invalid API key in request');
    return {
      credentialNames: { headers: [header], args: [query] },
      rewrite(ctx) {
        const key = ctx.request.headers.get(header) ?? ctx.request.arg(query);
        if (key === undefined) return authenticator.settle(ctx, missing);
        // The look-up is the comparison. Its time does not depend on how much of a key was guessed: see `Consumers.find`.
        return authenticator.settle(ctx, (key === '' ? undefined : consumers.find(ctx, key)) ?? invalid);
      },
    };
  },
});
