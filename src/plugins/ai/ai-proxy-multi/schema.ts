import { type Fault, type Infer, type Problem, under } from '../../../sdk/index.ts';
import { healthCheckSchema } from '../../../sdk/internal.ts';
import { checkEndpoint, keyFields, providerFields } from '../providers/schema.ts';
import { checkInstance, proxyFields } from '../proxy/schema.ts';

const similarity = { type: 'number', minimum: -1, maximum: 1 } as const;

const instance = {
  type: 'object',
  properties: {
    name: {
      description: "The instance's name in quotas, logs and metrics.",
      type: 'string',
      minLength: 1,
      maxLength: 100,
    },
    priority: {
      description: 'An instance of lower priority is a fallback, used only when no higher one can serve.',
      type: 'integer',
      default: 0,
    },
    weight: {
      description: 'Its share of the requests among instances of the same priority.',
      type: 'integer',
      minimum: 0,
    },
    ...providerFields,
    checks: {
      description:
        'Health checks. An unhealthy instance is skipped, unless all are. Probes carry `auth.header` and `auth.query`.',
      type: 'object',
      properties: {
        active: {
          ...healthCheckSchema.properties.active,
          description: "An active health check, with the same fields as an upstream's.",
        },
      },
      required: ['active'],
    },
    examples: {
      description: 'For `semantic`: prompts that this instance is meant for.',
      type: 'array',
      minItems: 1,
      maxItems: 64,
      items: { type: 'string', minLength: 1 },
    },
    threshold: { ...similarity, description: 'In place of `semantic_opts.threshold`.' },
  },
  required: ['name', 'provider', 'auth', 'weight'],
} as const;

const semantic = {
  description: 'For `semantic`, which picks the instance with the example nearest to the last user message.',
  type: 'object',
  properties: {
    embeddings: {
      description: 'Where to get embeddings.',
      type: 'object',
      properties: {
        provider: { description: 'The provider whose API is called.', enum: ['openai', 'azure-openai'] },
        model: { description: 'The embedding model.', type: 'string', minLength: 1 },
        endpoint: { description: "A URL in place of OpenAI's. For Azure, that of the deployment.", type: 'string' },
        auth: { description: 'Credentials.', type: 'object', properties: keyFields, additionalProperties: false },
        timeout: { description: 'Milliseconds for each call.', type: 'integer', minimum: 1, default: 3000 },
        ssl_verify: proxyFields.ssl_verify,
      },
      required: ['provider', 'model', 'auth'],
    },
    threshold: { ...similarity, description: 'The least cosine similarity that picks an instance.', default: 0 },
    fallback: {
      description: 'The instance for when none is similar enough, or embedding fails. By default, the first.',
      type: 'string',
      minLength: 1,
    },
    debugging: {
      description: 'Show the scores and the pick in `X-AI-Semantic-*` headers.',
      type: 'boolean',
      default: false,
    },
  },
  required: ['embeddings'],
} as const;

export const schema = {
  type: 'object',
  properties: {
    instances: { description: 'The providers and models to choose from.', type: 'array', minItems: 1, items: instance },
    balancer: {
      description: 'How an instance is picked.',
      type: 'object',
      properties: {
        algorithm: { description: '`roundrobin` if omitted.', enum: ['chash', 'roundrobin', 'semantic'] },
        hash_on: {
          description: 'For `chash`, what `key` names.',
          enum: ['vars', 'header', 'cookie', 'consumer', 'vars_combinations'],
          default: 'vars',
        },
        key: { description: 'What `chash` hashes.', type: 'string' },
      },
      default: { algorithm: 'roundrobin' },
    },
    fallback_strategy: {
      description:
        'When to try another instance: on `http_429`, on `http_5xx` or no answer, and on `rate_limiting`, a spent quota. `instance_health_and_rate_limiting` is an older name for the last.',
      anyOf: [
        { type: 'string', enum: ['instance_health_and_rate_limiting', 'http_429', 'http_5xx'] },
        { type: 'array', items: { type: 'string', enum: ['rate_limiting', 'http_429', 'http_5xx'] } },
      ],
    },
    fallback_http_statuses: {
      description: 'More statuses on which to try another instance.',
      type: 'array',
      minItems: 1,
      uniqueItems: true,
      items: { type: 'integer', minimum: 400, maximum: 599 },
    },
    max_retries: { description: 'The most retries on other instances.', type: 'integer', minimum: 0 },
    retry_on_failure_within_ms: {
      description: 'No other instance is tried after an attempt that took longer than this to fail.',
      type: 'integer',
      minimum: 1,
    },
    semantic_opts: semantic,
    ...proxyFields,
  },
  required: ['instances'],
} as const;

export type Config = Infer<typeof schema>;

function* checkSemantic(config: Config): Generator<Fault | Problem> {
  const { semantic_opts: options, instances } = config;
  if (options === undefined) {
    yield { field: 'semantic_opts', cause: 'is required by the algorithm semantic' };
    return;
  }
  const { provider, endpoint } = options.embeddings;
  const field = 'semantic_opts.embeddings.endpoint';
  yield* checkEndpoint(field, endpoint);
  if (provider === 'azure-openai' && !/^https?:\/\/[^/?#]+\/[^?#]/i.test(endpoint ?? ''))
    yield { field, cause: "must be the deployment's whole URL for azure-openai" };
  if (options.fallback !== undefined && !instances.some(({ name }) => name === options.fallback))
    yield { field: 'semantic_opts.fallback', cause: `names unknown instance '${options.fallback}'` };
  const unused = { severity: 'warning', cause: 'has no effect with the algorithm semantic' } as const;
  for (const [at, { examples, checks }] of instances.entries()) {
    if (!examples) yield { field: `instances[${at}].examples`, cause: 'is required by the algorithm semantic' };
    if (checks) yield { ...unused, field: `instances[${at}].checks` };
  }
  for (const name of ['fallback_strategy', 'fallback_http_statuses'] as const) {
    if (config[name] !== undefined) yield { ...unused, field: name };
  }
}

export function* check(config: Config): Generator<Fault | Problem> {
  const { instances, balancer } = config;
  const names = new Set<string>();
  for (const [at, each] of instances.entries()) {
    if (names.has(each.name)) yield { field: `instances[${at}].name`, cause: `duplicate instance name '${each.name}'` };
    names.add(each.name);
    yield* under(`instances[${at}]`, [...checkInstance(each)]);
  }
  if (balancer.algorithm === 'chash' && balancer.hash_on !== 'consumer' && !balancer.key)
    yield { field: 'balancer.key', cause: 'is required by chash, unless hash_on is consumer' };
  if (balancer.algorithm === 'semantic') yield* checkSemantic(config);
  else if (config.semantic_opts)
    yield { severity: 'warning', field: 'semantic_opts', cause: 'has no effect unless the algorithm is semantic' };
}
