import { LRUCache } from 'lru-cache';
import { type Context, definePlugin, messageOf, type Reply, reply } from '../../../sdk/index.ts';
import { type CostDecoration, costDecorationsOf, withBodyFor } from '../../../sdk/internal.ts';
import { checkHeaderNames } from '../../kit/header-names.ts';
import { RemoteValue } from '../../kit/remote-value.ts';
import { FAILED, openLimiter } from '../limit-count/open.ts';
import { check, checkMetadata, schema as countSchema, metadataSchema } from '../limit-count/schema.ts';
import { CostError, DecorationIndex, depthOf, weightedCostOf } from './cost.ts';
import { introspect, type SchemaFacts } from './introspection.ts';
import { type GraphqlRequest, invalid, readGraphql } from './request.ts';

const SCHEMA_LIFETIME_MS = 5 * 60_000;
const MOST_SCHEMAS = 64;
/** APISIX adds it to a weighted cost before rounding up, so 51 is charged as 52. */
const SURCHARGE = 0.01;

const schema = {
  ...countSchema,
  properties: {
    ...countSchema.properties,
    cost_strategy: {
      description: 'A query costs its `depth`, the `complexity` of all its fields, or that of those with a quantifier.',
      enum: ['depth', 'complexity', 'node_quantifier'],
      default: 'depth',
    },
    max_cost: {
      description: 'The highest cost of one query. A costlier one gets 403. 0 is no limit.',
      type: 'number',
      minimum: 0,
      default: 0,
    },
    score_factor: { description: 'Multiplies the cost.', type: 'number', exclusiveMinimum: 0, default: 1 },
    resolve_variables: {
      description: "Take a quantifier's value from variables and defaults too, and not only from the query's text.",
      type: 'boolean',
      default: true,
    },
    introspection_endpoint: {
      description: "Where to ask for the schema. By default, the route's upstream at the request's path.",
      type: 'string',
      pattern: '^https?://',
    },
    introspection_headers: {
      description: 'Headers for that request.',
      type: 'object',
      additionalProperties: { type: 'string' },
    },
  },
} as const;

const indexes = new WeakMap<readonly CostDecoration[], DecorationIndex>();

function indexOf(decorations: readonly CostDecoration[]): DecorationIndex {
  const index = indexes.get(decorations) ?? new DecorationIndex(decorations);
  indexes.set(decorations, index);
  return index;
}

/** Only the operation that `operationName` picks will run. If it picks none, any might. */
function narrowed(request: GraphqlRequest): GraphqlRequest {
  const operations = request.operations.filter(({ name }) => name && name.value === request.operationName);
  return operations.length > 0 ? { ...request, operations } : request;
}

export const graphqlLimitCount = definePlugin({
  name: 'graphql-limit-count',
  version: 0.1,
  priority: 1004,
  description: 'Rate limiting for GraphQL, by the total cost of queries in a time window.',
  schema,
  metadataSchema,
  secretFields: ['redis_password', 'sentinel_password', 'introspection_headers'],
  addressFields: ['redis_host', 'redis_cluster_nodes.*', 'redis_sentinels.*.host', 'introspection_endpoint'],
  sharedKeyFields: ['group'],
  *check(config) {
    yield* check(config);
    yield* checkHeaderNames('introspection_headers', Object.keys(config.introspection_headers ?? {}));
  },
  checkMetadata,
  create(config, scope) {
    const { cost_strategy: strategy, max_cost, score_factor, resolve_variables: resolvesVariables } = config;
    const { limiter, inputs, dispose } = openLimiter('graphql-limit-count', config, scope);
    const schemas = new LRUCache<string, RemoteValue<SchemaFacts>>({
      max: MOST_SCHEMAS,
      memoMethod: (service) =>
        new RemoteValue((error) => scope.log.error({ service, cause: messageOf(error) }, 'introspection failed')),
    });

    async function rawCostOf(ctx: Context, request: GraphqlRequest): Promise<number> {
      if (strategy === 'depth') return depthOf(request);
      const service = ctx.service?.id ?? '';
      const decorations = costDecorationsOf(scope.gateway).of(service);
      let facts: SchemaFacts | undefined;
      if (decorations.length > 0) {
        facts = await schemas.memo(service).get(SCHEMA_LIFETIME_MS, () => introspect(ctx, scope.gateway, config));
        if (!facts) throw new CostError('failed to introspect the upstream graphql schema');
      }
      const model = { strategy, resolvesVariables, decorations: indexOf(decorations), schema: facts };
      return weightedCostOf(request, model) + SURCHARGE;
    }

    async function charge(ctx: Context, rawCost: number): Promise<Reply | undefined> {
      const cost = Math.min(Math.max(Math.ceil(rawCost * score_factor), 1), Number.MAX_SAFE_INTEGER);
      if (config.show_limit_quota_header) ctx.response.headers.set('X-Graphql-Query-Cost', cost);
      const refusal = await limiter.admit(ctx, 0, cost);
      if (refusal === FAILED || max_cost === 0 || cost <= max_cost) return refusal;
      return reply(403, { message: `Invalid graphql request: query cost ${cost} exceeds max_cost ${max_cost}` });
    }

    async function admit(ctx: Context): Promise<Reply | undefined> {
      if (ctx.request.method !== 'POST') return reply(405, undefined, { Allow: 'POST' });
      const request = await readGraphql(ctx.request);
      if ('status' in request) return request;
      try {
        return await charge(ctx, await rawCostOf(ctx, narrowed(request)));
      } catch (error) {
        if (error instanceof CostError) return invalid(error.message);
        throw error;
      }
    }

    return { access: withBodyFor(inputs, admit), dispose };
  },
});
