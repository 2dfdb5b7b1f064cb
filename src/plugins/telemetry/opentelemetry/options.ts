import type { Infer } from '../../../sdk/index.ts';

const fraction = {
  description: 'The share of traces for `trace_id_ratio`, from 0 to 1.',
  type: 'number',
  default: 0,
} as const;
const names = { type: 'array', items: { type: 'string', minLength: 1 }, default: [] } as const;
const scalars = {
  type: 'object',
  additionalProperties: { anyOf: [{ type: 'string' }, { type: 'number' }, { type: 'boolean' }] },
} as const;

export const schema = {
  type: 'object',
  properties: {
    sampler: {
      description: 'Which requests are traced.',
      type: 'object',
      properties: {
        name: {
          description:
            "The sampler. `parent_base` follows the caller's decision, and uses `options.root` if there is none.",
          enum: ['always_on', 'always_off', 'trace_id_ratio', 'parent_base'],
          default: 'always_off',
        },
        options: {
          description: "The rule's settings.",
          type: 'object',
          properties: {
            fraction,
            root: {
              description: 'For `parent_base`, the rule for a trace that starts here.',
              type: 'object',
              properties: {
                name: {
                  description: 'The rule.',
                  enum: ['always_on', 'always_off', 'trace_id_ratio'],
                  default: 'always_off',
                },
                options: { description: "The rule's settings.", type: 'object', properties: { fraction }, default: {} },
              },
              default: {},
            },
          },
          default: {},
        },
      },
      default: {},
    },
    span_name: {
      description: "The span's name, which may hold variables. By default, the method and the matched path.",
      type: 'string',
      minLength: 1,
    },
    trust_incoming_span: {
      description: "If false, a caller's trace context is dropped, and a new trace starts.",
      type: 'boolean',
      default: true,
    },
    additional_attributes: { ...names, description: 'Variables to add to the span, without `$`.' },
    additional_header_prefix_attributes: {
      ...names,
      description: 'Request headers to add to the span. A final `*` makes a prefix.',
    },
  },
} as const;

export const metadataSchema = {
  type: 'object',
  properties: {
    trace_id_source: {
      description: 'With `x-request-id`, a new trace takes its id from that header if it is 32 hex digits.',
      enum: ['random', 'x-request-id'],
      default: 'random',
    },
    resource: { ...scalars, description: 'Attributes of the resource, such as `service.name`.' },
    collector: {
      description: 'Where spans go.',
      type: 'object',
      properties: {
        address: {
          description: '`host:port`, or a URL. `/v1/traces` is added.',
          type: 'string',
          default: '127.0.0.1:4318',
        },
        protocol: {
          description: 'With `grpc`, the address is `host:port`, and there is no TLS.',
          enum: ['http', 'grpc'],
          default: 'http',
        },
        request_timeout: {
          description: 'The timeout for one attempt, in seconds.',
          type: 'integer',
          minimum: 1,
          default: 3,
        },
        request_headers: { ...scalars, description: 'Headers to send, such as credentials.' },
      },
      default: {},
    },
    batch_span_processor: {
      description: 'How spans are batched.',
      type: 'object',
      properties: {
        max_queue_size: {
          description: 'The most spans that one thread holds.',
          type: 'integer',
          minimum: 1,
          default: 2048,
        },
        max_export_batch_size: { description: 'The most spans in a batch.', type: 'integer', minimum: 1, default: 256 },
        batch_timeout: {
          description: 'The most seconds that a span waits for its batch to fill.',
          type: 'number',
          minimum: 0,
          default: 5,
        },
        inactive_timeout: {
          description: 'Seconds with no new span after which a batch is sent.',
          type: 'number',
          minimum: 0,
          default: 2,
        },
        drop_on_queue_full: {
          description: 'A full queue always sends what it holds, and drops the new span.',
          type: 'boolean',
        },
      },
      default: {},
    },
    set_ngx_var: {
      description:
        'Set the variables `opentelemetry_trace_id`, `opentelemetry_span_id` and `opentelemetry_context_traceparent`.',
      type: 'boolean',
      default: false,
    },
  },
} as const;

export type Config = Infer<typeof schema>;
export type Metadata = Infer<typeof metadataSchema>;
