import type { Fault, Infer, Problem } from '../../../sdk/index.ts';
import { checkRedis, redisFields } from '../../kit/redis/index.ts';
import { checkServiceUrl, connectionFields } from '../../kit/service-call.ts';
import { failModeField } from '../fail-mode.ts';

const seconds = { description: 'Seconds for which an entry is kept.', type: 'integer', minimum: 1 } as const;
const ignore = (whose: string) =>
  ({ description: `Leave ${whose} messages out of the vector.`, type: 'boolean', default: true }) as const;

const embedderFields = {
  api_key: { description: "The service's key.", type: 'string' },
  dimensions: { description: 'The length of vector to ask for.', type: 'integer', minimum: 1 },
  ssl_verify: connectionFields.ssl_verify,
  timeout: { description: 'Milliseconds for the call.', type: 'integer', minimum: 1, default: 5000 },
} as const;

const semanticField = {
  description: 'Settings of the layer `semantic`.',
  type: 'object',
  properties: {
    similarity_threshold: {
      description: 'The lowest cosine similarity that is a hit.',
      type: 'number',
      minimum: 0,
      maximum: 1,
      default: 0.95,
    },
    top_k: { description: 'Neighbours to search for. The nearest is used.', type: 'integer', minimum: 1, default: 1 },
    distance_metric: { description: 'How vectors are compared.', enum: ['cosine'], default: 'cosine' },
    ttl: { ...seconds, default: 86400 },
    match: {
      description: 'The messages that are compared by meaning. All else in the request must be equal.',
      type: 'object',
      properties: {
        message_countback: { description: 'How many, from the end.', type: 'integer', minimum: 1, default: 1 },
        ignore_system_prompts: ignore('system'),
        ignore_assistant_prompts: ignore("the assistant's"),
        ignore_tool_prompts: ignore("tools'"),
      },
      default: {},
    },
    embedding: {
      description: 'The one service that makes vectors.',
      type: 'object',
      properties: {
        openai: {
          description: "OpenAI's API, or a compatible one.",
          type: 'object',
          properties: {
            endpoint: { description: 'The URL.', type: 'string', default: 'https://api.openai.com/v1/embeddings' },
            model: { description: 'The model.', type: 'string' },
            ...embedderFields,
          },
          required: ['model', 'api_key'],
        },
        azure_openai: {
          description: 'A deployment of Azure OpenAI.',
          type: 'object',
          properties: { endpoint: { description: 'The whole URL.', type: 'string' }, ...embedderFields },
          required: ['endpoint', 'api_key'],
        },
      },
      oneOf: [{ required: ['openai'] }, { required: ['azure_openai'] }],
    },
    vector_search: {
      description: 'Where vectors are kept.',
      type: 'object',
      properties: {
        redis: {
          description: 'The same server. It needs RediSearch 2.4 or later, and database 0.',
          type: 'object',
          properties: {
            index: { description: 'Starts the names of the index and its keys.', type: 'string', default: 'ai-cache' },
          },
          default: {},
        },
      },
      required: ['redis'],
    },
  },
  required: ['embedding', 'vector_search'],
} as const;

export const schema = {
  type: 'object',
  properties: {
    layers: {
      description: '`exact` finds the same request, and is required. `semantic` then looks for a similar question.',
      type: 'array',
      items: { enum: ['exact', 'semantic'] },
      minItems: 1,
      uniqueItems: true,
      contains: { const: 'exact' },
      default: ['exact'],
    },
    exact: {
      description: 'Settings of the layer `exact`.',
      type: 'object',
      properties: { ttl: { ...seconds, default: 3600 } },
      default: {},
    },
    semantic: semanticField,
    cache_key: {
      description: 'Who shares entries.',
      type: 'object',
      properties: {
        share_across_routes: {
          description: 'Share them with the routes of the same namespace that also set this.',
          type: 'boolean',
          default: false,
        },
        include_consumer: {
          description: 'Keep callers apart: by consumer, or with none, by their credential headers and cookies.',
          type: 'boolean',
          default: true,
        },
        include_vars: {
          description: 'Variables that must be equal too, such as `http_x_tenant`.',
          type: 'array',
          items: { type: 'string' },
          default: [],
        },
      },
      default: {},
    },
    max_cache_body_size: {
      description: 'The longest reply that is stored, in bytes.',
      type: 'integer',
      minimum: 0,
      maximum: 67108864,
      default: 1048576,
    },
    cache_headers: {
      description: 'Send `X-AI-Cache-Status`, `X-AI-Cache-Age` and `X-AI-Cache-Similarity`.',
      type: 'boolean',
      default: true,
    },
    bypass_on: {
      description: 'A request that fits any of these neither reads nor writes the cache.',
      type: 'array',
      minItems: 1,
      items: {
        type: 'object',
        properties: {
          header: { description: "A header's name.", type: 'string', minLength: 1 },
          equals: { description: 'Its value.', type: 'string' },
        },
        required: ['header', 'equals'],
      },
    },
    fail_mode: failModeField,
    policy: { description: 'Where entries are kept.', enum: ['redis'], default: 'redis' },
    redis_host: redisFields.redis_host,
    redis_port: redisFields.redis_port,
    redis_username: redisFields.redis_username,
    redis_password: redisFields.redis_password,
    redis_database: redisFields.redis_database,
    redis_timeout: redisFields.redis_timeout,
    redis_ssl: redisFields.redis_ssl,
    redis_ssl_verify: redisFields.redis_ssl_verify,
    redis_keepalive_timeout: redisFields.redis_keepalive_timeout,
    redis_keepalive_pool: redisFields.redis_keepalive_pool,
  },
} as const;

export type Config = Infer<typeof schema>;
export type SemanticConfig = Infer<typeof semanticField>;

/** The cache has no policy for a cluster. */
export const NO_CLUSTER = { redis_cluster_ssl: false, redis_cluster_ssl_verify: false };

export function* checkCache(config: Config): Generator<Fault | Problem> {
  const { semantic, layers } = config;
  yield* checkRedis({ ...config, ...NO_CLUSTER });
  if (layers.includes('semantic') && !semantic) yield { field: 'semantic', cause: 'is required by layers' };
  if (semantic && !layers.includes('semantic'))
    yield { severity: 'warning', field: 'semantic', cause: 'has no effect unless layers lists it' };
  for (const name of ['openai', 'azure_openai'] as const) {
    const embedder = semantic?.embedding[name];
    if (embedder) yield* checkServiceUrl(`semantic.embedding.${name}.endpoint`, embedder.endpoint);
  }
}
