import { definePlugin } from '../../../sdk/index.ts';
import { withBodyFor } from '../../../sdk/internal.ts';
import { unlessDelegated } from '../limits/delegation.ts';
import { openLimiter } from './open.ts';
import { check, checkMetadata, metadataSchema, schema } from './schema.ts';

export const limitCount = definePlugin({
  name: 'limit-count',
  version: 0.5,
  priority: 1002,
  description: 'Rate limiting by quota: a number of requests in a fixed or sliding time window.',
  schema,
  metadataSchema,
  secretFields: ['redis_password', 'sentinel_password'],
  addressFields: ['redis_host', 'redis_cluster_nodes.*', 'redis_sentinels.*.host'],
  sharedKeyFields: ['group'],
  check,
  checkMetadata,
  create(config, scope) {
    const { limiter, inputs, dispose } = openLimiter('limit-count', config, scope);
    const admit = withBodyFor(inputs, (ctx) => limiter.admit(ctx, 0, 1));
    return { access: unlessDelegated('limit-count', admit), dispose };
  },
});
