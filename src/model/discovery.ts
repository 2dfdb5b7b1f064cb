// The service registries of APISIX's `discovery` settings.
import type { Infer } from '../base/schema.ts';
import type { RemoteRequest } from './remote.ts';

export const REGISTRY_TYPES = ['consul', 'consul_kv', 'nacos', 'eureka'] as const;
export type RegistryType = (typeof REGISTRY_TYPES)[number];

export const registryNamed = (name: unknown): RegistryType | undefined => REGISTRY_TYPES.find((type) => type === name);

const servers = {
  type: 'array',
  items: { type: 'string', pattern: '^https?://\\S+$' },
  minItems: 1,
  maxItems: 16,
} as const;
const names = { type: 'array', items: { type: 'string' } } as const;
const milliseconds = { type: 'integer', minimum: 1, maximum: 600_000, default: 2000 } as const;
const interval = { description: 'Seconds.', type: 'integer', minimum: 1, maximum: 86_400 } as const;

const consulFields = {
  servers,
  token: { type: 'string', default: '' },
  keepalive: { description: 'Wait for changes with blocking queries.', type: 'boolean', default: true },
  fetch_interval: { ...interval, default: 3 },
  weight: { type: 'integer', minimum: 1, default: 1 },
  timeout: {
    type: 'object',
    properties: { connect: milliseconds, read: milliseconds, wait: { ...interval, maximum: 600, default: 60 } },
    default: {},
  },
  dump: {
    type: 'object',
    properties: {
      path: { type: 'string', minLength: 1 },
      load_on_init: { type: 'boolean', default: true },
      expire: { description: 'Seconds, or 0 for never.', type: 'integer', minimum: 0, default: 0 },
    },
    required: ['path'],
  },
  default_service: {
    description: 'The fallback node for a service that has no nodes.',
    type: 'object',
    properties: { host: { type: 'string' }, port: { type: 'integer', minimum: 1, maximum: 65535 } },
    required: ['host', 'port'],
  },
} as const;

const polledFields = {
  host: servers,
  fetch_interval: { ...interval, default: 30 },
  weight: { type: 'integer', minimum: 0, default: 100 },
  timeout: {
    type: 'object',
    properties: { connect: milliseconds, send: milliseconds, read: { ...milliseconds, default: 5000 } },
    default: {},
  },
} as const;

export const discoverySchema = {
  type: 'object',
  properties: {
    consul: {
      type: 'object',
      properties: {
        ...consulFields,
        skip_services: names,
        sort_type: { enum: ['origin', 'host_sort', 'port_sort', 'combine_sort'], default: 'origin' },
      },
      required: ['servers'],
    },
    consul_kv: {
      type: 'object',
      properties: { ...consulFields, prefix: { type: 'string', default: 'upstreams' }, skip_keys: names },
      required: ['servers'],
    },
    nacos: {
      type: 'object',
      properties: {
        ...polledFields,
        prefix: { type: 'string', default: '/nacos/v1/' },
        access_key: { type: 'string', default: '' },
        secret_key: { type: 'string', default: '' },
      },
      required: ['host'],
    },
    eureka: {
      type: 'object',
      properties: { ...polledFields, prefix: { type: 'string', default: '/' } },
      required: ['host'],
    },
  },
} as const;

export type DiscoverySettings = Infer<typeof discoverySchema>;
export type RegistrySettings<Type extends RegistryType> = NonNullable<DiscoverySettings[Type]>;

export interface ServiceRequest extends RemoteRequest {
  type: RegistryType;
  /** The upstream's `service_name`. */
  name: string;
  /** Only for Nacos, whose instances may have another port for gRPC. */
  nacos?: { namespace: string; group: string; isGrpc: boolean };
}

/** Splits a `service_name` of `consul_kv`, if it is a folder under the prefix of one of the servers. */
export function consulFolder(
  { servers, prefix }: RegistrySettings<'consul_kv'>,
  name: string,
): { server: string; folder: string } | undefined {
  const [, server = '', folder = ''] = /^(.+?)\/v1\/kv\/(.+\/)$/.exec(name) ?? [];
  const isKnown = servers.some((one) => one.replace(/\/+$/, '') === server);
  return isKnown && folder.startsWith(`${prefix}/`) ? { server, folder } : undefined;
}
