// Fields that several of APISIX's objects share.
import type { Schema } from '../base/schema.ts';

export const HTTP_METHODS = [
  'GET',
  'POST',
  'PUT',
  'DELETE',
  'PATCH',
  'HEAD',
  'OPTIONS',
  'CONNECT',
  'TRACE',
  'PURGE',
] as const;

export const idSchema = {
  anyOf: [
    { type: 'string', pattern: '^[A-Za-z0-9_.-]{1,64}$' },
    { type: 'integer', minimum: 1 },
  ],
} as const;

export const hostSchema = { type: 'string', pattern: '^(\\*|\\*?[0-9A-Za-z._:\\[\\]-]+)$' } as const;
export const hostsSchema = { type: 'array', items: hostSchema, minItems: 1, uniqueItems: true } as const;
export const portSchema = { type: 'integer', minimum: 1, maximum: 65535 } as const;
export const pemSchema = { type: 'string', minLength: 64, maxLength: 65536 } as const;
/** Translation checks the PEM, once it has the value of a `$secret://` or `$env://`. */
export const pemOrReferenceSchema = { ...pemSchema, minLength: 1 } as const;
export const enabledSchema = { description: '1 enables it, and 0 disables it.', enum: [1, 0], default: 1 } as const;
export const pluginsSchema = { type: 'object' } as const;

const seconds = { type: 'number', exclusiveMinimum: 0, default: 60 } as const;
export const timeoutSchema = {
  description: 'Connect, send and read timeouts, in seconds of inactivity.',
  type: 'object',
  properties: { connect: seconds, send: seconds, read: seconds },
  additionalProperties: false,
} as const;

export const descriptiveFields = {
  id: idSchema,
  name: { type: 'string', minLength: 1, maxLength: 256 },
  desc: { type: 'string', maxLength: 256 },
  labels: { type: 'object', additionalProperties: { type: 'string', pattern: '^\\S+$', maxLength: 256 } },
  create_time: { type: 'integer' },
  update_time: { type: 'integer' },
} as const;

export function notBoth(one: string, other: string): Schema {
  return { not: { required: [one, other], description: `takes ${one} or ${other}, not both` } };
}

export function anyOneOf(...names: string[]): Schema {
  return { anyOf: names.map((name) => ({ required: [name] })) };
}
