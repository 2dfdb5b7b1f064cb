// What ai-proxy and ai-proxy-multi have in common.
import type { Fault, Infer, Problem } from '../../../sdk/index.ts';
import { bodySizeField } from '../prompt.ts';
import { checkProvider, type ProviderConfig } from '../providers/schema.ts';

export const connectionFields = {
  ssl_verify: { description: "Verify the provider's certificate.", type: 'boolean', default: true },
  keepalive: { description: 'Reuse connections to the provider.', type: 'boolean', default: true },
  keepalive_pool: { description: 'Idle connections that a thread keeps.', type: 'integer', minimum: 1, default: 30 },
} as const;

export const proxyFields = {
  logging: {
    description: "What to add to loggers' entries.",
    type: 'object',
    properties: {
      summaries: { description: 'Add `llm_summary`: models, tokens and times.', type: 'boolean', default: false },
      payloads: {
        description: 'Add `llm_request` and `llm_response_text`: the prompt, and the first MiB of the reply.',
        type: 'boolean',
        default: false,
      },
    },
  },
  timeout: {
    description: 'The timeout for connecting and for inactivity of the provider, in milliseconds.',
    type: 'integer',
    minimum: 1,
    maximum: 600000,
    default: 30000,
  },
  max_req_body_size: bodySizeField,
  max_stream_duration_ms: { description: 'Milliseconds after which a stream is ended.', type: 'integer', minimum: 1 },
  max_response_bytes: {
    description: 'The longest reply. One that is not a stream is never longer than 64 MiB.',
    type: 'integer',
    minimum: 1,
  },
  streaming_flush_interval_ms: {
    description: 'The longest delay before an event is flushed. Events are always sent at once, which meets any value.',
    type: 'integer',
    minimum: 0,
    default: 10,
  },
  ...connectionFields,
  keepalive_timeout: {
    description: 'Milliseconds that a connection may idle.',
    type: 'integer',
    minimum: 1000,
    default: 60000,
  },
} as const;

export type ProxyConfig = Infer<{ type: 'object'; properties: typeof proxyFields }>;

export function* checkInstance(config: ProviderConfig): Generator<Fault | Problem> {
  yield* checkProvider(config);
  if (config.provider !== 'bedrock') return;
  if (!config.provider_conf?.region) yield { field: 'provider_conf.region', cause: 'is required by bedrock' };
  if (!config.auth.aws) yield { field: 'auth.aws', cause: 'is required by bedrock' };
}
