// APISIX's xRPC: a stream route whose `protocol` is parsed, request by request.
import type { Written } from '../base/schema.ts';
import { idSchema } from './fields.ts';

export const XRPC_PROTOCOLS = ['redis', 'dubbo'] as const;
export type XrpcProtocolName = (typeof XRPC_PROTOCOLS)[number];

const redisFaultSchema = {
  type: 'object',
  properties: {
    commands: { type: 'array', items: { type: 'string', minLength: 1 }, minItems: 1 },
    key: { description: 'Without it, any key.', type: 'string', minLength: 1, maxLength: 1024 },
    delay: { description: 'Seconds.', type: 'number', minimum: 0, maximum: 3600 },
  },
  required: ['commands', 'delay'],
  additionalProperties: false,
} as const;

export type RedisFault = Written<typeof redisFaultSchema>;

const loggerSchema = {
  type: 'object',
  properties: {
    name: { description: 'A stream plugin that logs, such as syslog.', type: 'string' },
    filter: { description: 'Conditions on variables such as rpc_time, written like vars.', type: 'array' },
    conf: { description: "The plugin's configuration.", type: 'object' },
  },
  required: ['name', 'conf'],
  additionalProperties: false,
} as const;

export type XrpcLogger = Written<typeof loggerSchema>;

export const xrpcSchema = {
  description: 'Parse the stream as Redis or Dubbo (xRPC).',
  type: 'object',
  properties: {
    name: { enum: XRPC_PROTOCOLS },
    superior_id: idSchema,
    conf: {
      type: 'object',
      properties: { faults: { description: 'Redis only.', type: 'array', items: redisFaultSchema, minItems: 1 } },
      additionalProperties: false,
    },
    logger: { description: 'Each runs once for each request.', type: 'array', items: loggerSchema, maxItems: 16 },
    metric: { type: 'object', properties: { enable: { type: 'boolean' } }, additionalProperties: false },
  },
  required: ['name'],
  additionalProperties: false,
} as const;

export type Xrpc = Written<typeof xrpcSchema>;

/** Such a route matches no connection. */
export const isSubordinate = ({ protocol }: { protocol?: Xrpc | undefined }): boolean =>
  protocol?.superior_id !== undefined;
