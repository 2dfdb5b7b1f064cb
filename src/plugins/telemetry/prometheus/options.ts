import type { Infer } from '../../../sdk/index.ts';

const LLM_LABELS = ['request_type', 'request_llm_model', 'llm_model'] as const;
const ROUTE_LABELS = ['route', 'service', 'consumer', 'node', ...LLM_LABELS] as const;
const MODEL_LABELS = ['route_id', 'service_id', 'consumer', 'node', ...LLM_LABELS] as const;
const CACHE_LABELS = ['route', 'route_id', 'service', 'service_id', 'consumer', 'node', ...LLM_LABELS] as const;
const LATENCY_BUCKETS = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10000, 30000, 60000];
const TOKEN_BUCKETS = [1, 10, 50, 100, 200, 500, 1000, 2000, 5000, 1e4, 2e4, 5e4, 1e5, 2e5, 5e5, 1e6];

/** All but `code`, `type` and `layer`, which say what a series measures and cannot be switched off. */
export const LABELS = {
  http_status: [
    'route',
    'matched_uri',
    'matched_host',
    'service',
    'consumer',
    'node',
    ...LLM_LABELS,
    'response_source',
  ],
  http_latency: ROUTE_LABELS,
  bandwidth: ROUTE_LABELS,
  llm_latency: MODEL_LABELS,
  llm_prompt_tokens: MODEL_LABELS,
  llm_completion_tokens: MODEL_LABELS,
  llm_prompt_tokens_dist: MODEL_LABELS,
  llm_completion_tokens_dist: MODEL_LABELS,
  ai_cache_hits_total: CACHE_LABELS,
  ai_cache_misses_total: CACHE_LABELS,
  ai_cache_bypasses_total: CACHE_LABELS,
  ai_cache_embedding_latency: CACHE_LABELS,
  llm_active_connections: [
    'route',
    'route_id',
    'matched_uri',
    'matched_host',
    'service',
    'service_id',
    'consumer',
    'node',
    ...LLM_LABELS,
  ],
} as const;

export type MetricName = keyof typeof LABELS;

export const schema = {
  type: 'object',
  properties: {
    prefer_name: {
      description: 'Label by the names of the route and the service, where they have one, rather than by their ids.',
      type: 'boolean',
      default: false,
    },
  },
} as const;

const disabled = (name: MetricName) =>
  ({ description: `For \`${name}\`.`, type: 'array', items: { type: 'string', enum: LABELS[name] } }) as const;

export const metadataSchema = {
  type: 'object',
  properties: {
    disabled_labels: {
      description: 'Labels to leave empty, so that their series merge.',
      type: 'object',
      properties: {
        http_status: disabled('http_status'),
        http_latency: disabled('http_latency'),
        bandwidth: disabled('bandwidth'),
        llm_latency: disabled('llm_latency'),
        llm_prompt_tokens: disabled('llm_prompt_tokens'),
        llm_completion_tokens: disabled('llm_completion_tokens'),
        llm_prompt_tokens_dist: disabled('llm_prompt_tokens_dist'),
        llm_completion_tokens_dist: disabled('llm_completion_tokens_dist'),
        llm_active_connections: disabled('llm_active_connections'),
        ai_cache_hits_total: disabled('ai_cache_hits_total'),
        ai_cache_misses_total: disabled('ai_cache_misses_total'),
        ai_cache_bypasses_total: disabled('ai_cache_bypasses_total'),
        ai_cache_embedding_latency: disabled('ai_cache_embedding_latency'),
      },
    },
  },
} as const;

const expire = {
  description: 'Seconds without a request after which a series goes. 0 is never.',
  type: 'number',
  minimum: 0,
  default: 0,
} as const;

const metric = (name: MetricName) =>
  ({
    description: `For \`${name}\`.`,
    type: 'object',
    properties: {
      expire,
      extra_labels: {
        description: 'More labels, each as `NAME: $VARIABLE`.',
        type: 'array',
        maxItems: 16,
        items: {
          type: 'object',
          propertyNames: {
            pattern: '^[A-Za-z]\\w*$',
            not: { enum: [...LABELS[name], ...(name === 'http_status' ? ['code'] : ['type', 'le'])] },
          },
          additionalProperties: { type: 'string', pattern: '^\\$.' },
        },
        default: [],
      },
    },
    default: {},
  }) as const;

const buckets = (histogram: string, bounds: number[]) =>
  ({
    description: `The upper bounds of ${histogram}.`,
    type: 'array',
    items: { type: 'number' },
    minItems: 1,
    maxItems: 64,
    default: bounds,
  }) as const;

export const attributesSchema = {
  type: 'object',
  properties: {
    export_uri: {
      description: 'The path that `public-api` can expose. The status port serves it too.',
      type: 'string',
      pattern: '^/',
      default: '/apisix/prometheus/metrics',
    },
    metric_prefix: {
      description: 'Takes the place of `apisix_` in the names of metrics.',
      type: 'string',
      pattern: '^([A-Za-z_:][\\w:]*)?$',
      default: 'apisix_',
    },
    default_buckets: buckets('the latency histogram, in milliseconds', LATENCY_BUCKETS),
    llm_latency_buckets: buckets('`llm_latency`, in milliseconds', LATENCY_BUCKETS),
    ai_cache_embedding_latency_buckets: buckets('`ai_cache_embedding_latency`, in milliseconds', LATENCY_BUCKETS),
    llm_prompt_tokens_buckets: buckets('`llm_prompt_tokens_dist`', TOKEN_BUCKETS),
    llm_completion_tokens_buckets: buckets('`llm_completion_tokens_dist`', TOKEN_BUCKETS),
    metrics: {
      description: 'Settings for single metrics.',
      type: 'object',
      properties: {
        http_status: metric('http_status'),
        http_latency: metric('http_latency'),
        bandwidth: metric('bandwidth'),
        llm_latency: metric('llm_latency'),
        llm_prompt_tokens: metric('llm_prompt_tokens'),
        llm_completion_tokens: metric('llm_completion_tokens'),
        llm_prompt_tokens_dist: metric('llm_prompt_tokens_dist'),
        llm_completion_tokens_dist: metric('llm_completion_tokens_dist'),
        llm_active_connections: metric('llm_active_connections'),
        ai_cache_hits_total: metric('ai_cache_hits_total'),
        ai_cache_misses_total: metric('ai_cache_misses_total'),
        ai_cache_bypasses_total: metric('ai_cache_bypasses_total'),
        ai_cache_embedding_latency: metric('ai_cache_embedding_latency'),
      },
      default: {},
    },
  },
} as const;

export type Metadata = Infer<typeof metadataSchema>;
export type Attributes = Infer<typeof attributesSchema>;
