import { HTTP_METHODS, hostSchema, portSchema } from './fields.ts';

const probeType = { enum: ['http', 'https', 'tcp'], default: 'http' } as const;
const interval = { description: 'Seconds between probes.', type: 'number', exclusiveMinimum: 0, default: 1 } as const;
const statuses = { type: 'array', minItems: 1, items: { type: 'integer', minimum: 200, maximum: 599 } } as const;
const activeCount = { type: 'integer', minimum: 1, maximum: 254 } as const;
const passiveCount = { description: '0 turns this count off.', type: 'integer', minimum: 0, maximum: 254 } as const;
const section = { type: 'object', default: {}, additionalProperties: false } as const;

const active = {
  type: 'object',
  properties: {
    type: probeType,
    timeout: { type: 'number', exclusiveMinimum: 0, default: 1 },
    concurrency: { type: 'integer', minimum: 1, default: 10 },
    host: hostSchema,
    port: portSchema,
    http_method: { enum: HTTP_METHODS, default: 'GET' },
    http_path: { type: 'string', default: '/' },
    http_req_body: { type: 'string', default: '' },
    https_verify_certificate: { type: 'boolean', default: true },
    req_headers: { type: 'array', items: { type: 'string' } },
    healthy: {
      ...section,
      properties: {
        interval,
        http_statuses: { ...statuses, default: [200, 302] },
        successes: { ...activeCount, default: 2 },
      },
    },
    unhealthy: {
      ...section,
      properties: {
        interval,
        http_statuses: { ...statuses, default: [429, 404, 500, 501, 502, 503, 504, 505] },
        http_failures: { ...activeCount, default: 5 },
        tcp_failures: { ...activeCount, default: 2 },
        timeouts: { ...activeCount, default: 3 },
      },
    },
  },
  additionalProperties: false,
} as const;

const passive = {
  type: 'object',
  properties: {
    type: probeType,
    healthy: {
      ...section,
      properties: {
        http_statuses: {
          ...statuses,
          default: [200, 201, 202, 203, 204, 205, 206, 207, 208, 226, 300, 301, 302, 303, 304, 305, 306, 307, 308],
        },
        successes: { ...passiveCount, default: 5 },
      },
    },
    unhealthy: {
      ...section,
      properties: {
        http_statuses: { ...statuses, default: [429, 500, 503] },
        http_failures: { ...passiveCount, default: 5 },
        tcp_failures: { ...passiveCount, default: 2 },
        timeouts: { ...passiveCount, default: 7 },
      },
    },
  },
  additionalProperties: false,
} as const;

export const healthCheckSchema = {
  type: 'object',
  properties: { active, passive },
  required: ['active'],
  additionalProperties: false,
} as const;
