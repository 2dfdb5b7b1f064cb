// The `redis_*` fields that APISIX's plugins share.
import { isIP } from 'node:net';
import { type Fault, type Infer, type Problem, portSchema } from '../../../sdk/index.ts';
import type { RedisAddress, RedisTarget } from './target.ts';

const milliseconds = { type: 'integer', minimum: 1, default: 1000 } as const;
const off = { type: 'boolean', default: false } as const;

/** For the policies `redis` and `redis-cluster`. */
export const redisFields = {
  redis_host: { description: 'The server. The policy `redis` needs it.', type: 'string', minLength: 2 },
  redis_port: { ...portSchema, description: "The server's port.", default: 6379 },
  redis_username: { description: 'The ACL user.', type: 'string', minLength: 1 },
  redis_password: { description: 'The password. An empty one means none.', type: 'string' },
  redis_database: { description: 'The database. A cluster has only 0.', type: 'integer', minimum: 0, default: 0 },
  redis_timeout: { ...milliseconds, description: 'Milliseconds allowed for connecting, and for each command.' },
  redis_ssl: { ...off, description: 'Use TLS with the policy `redis`.' },
  redis_ssl_verify: { ...off, description: "Verify the server's certificate." },
  redis_keepalive_timeout: {
    description: 'Milliseconds after which an idle connection closes: 10000 by default, or 60000 with Sentinel.',
    type: 'integer',
    minimum: 1,
  },
  redis_keepalive_pool: {
    description: 'The most idle connections to a server, for each thread. Commands are pipelined, so one is kept.',
    type: 'integer',
    minimum: 1,
    default: 100,
  },
  redis_cluster_nodes: {
    description: 'Some nodes of the cluster, as `host:port`. The policy `redis-cluster` needs them.',
    type: 'array',
    minItems: 1,
    items: { type: 'string', minLength: 2, maxLength: 100 },
  },
  redis_cluster_name: {
    description: 'Names the cluster in logs. The policy `redis-cluster` needs it.',
    type: 'string',
  },
  redis_cluster_ssl: { ...off, description: 'Use TLS with the policy `redis-cluster`.' },
  redis_cluster_ssl_verify: { ...off, description: "Verify the nodes' certificates." },
} as const;

/** For the policy `redis-sentinel`, beside `redisFields`. */
export const sentinelFields = {
  redis_sentinels: {
    description: 'The Sentinels to ask. The policy `redis-sentinel` needs them.',
    type: 'array',
    minItems: 1,
    items: {
      type: 'object',
      properties: {
        host: { description: "The Sentinel's host.", type: 'string', minLength: 2 },
        port: { ...portSchema, description: "The Sentinel's port." },
      },
      required: ['host', 'port'],
      additionalProperties: false,
    },
  },
  redis_master_name: { description: 'The name under which they watch the master.', type: 'string', minLength: 1 },
  redis_role: {
    description: 'Whether to use the master or a replica. A replica must be writable.',
    enum: ['master', 'slave'],
    default: 'master',
  },
  redis_connect_timeout: { ...milliseconds, description: 'Milliseconds allowed for connecting, with Sentinel.' },
  redis_read_timeout: { ...milliseconds, description: 'Milliseconds allowed for each command, with Sentinel.' },
  sentinel_username: { description: 'The ACL user on the Sentinels.', type: 'string', minLength: 1 },
  sentinel_password: { description: 'The password of the Sentinels.', type: 'string' },
} as const;

type Policy = 'local' | 'redis' | 'redis-cluster' | 'redis-sentinel';

export type RedisConfig = { policy: Policy } & Infer<{ type: 'object'; properties: typeof redisFields }> &
  Partial<Infer<{ type: 'object'; properties: typeof sentinelFields }>>;

type Field = keyof RedisConfig;

const REQUIRED: Record<Policy, Field[]> = {
  local: [],
  redis: ['redis_host'],
  'redis-cluster': ['redis_cluster_nodes', 'redis_cluster_name'],
  'redis-sentinel': ['redis_sentinels', 'redis_master_name'],
};

const EVERYWHERE: Field[] = ['redis_username', 'redis_password', 'redis_keepalive_timeout', 'redis_keepalive_pool'];
const OPTIONAL: Record<Policy, Field[]> = {
  local: [],
  redis: [...EVERYWHERE, 'redis_port', 'redis_database', 'redis_timeout', 'redis_ssl', 'redis_ssl_verify'],
  'redis-cluster': [...EVERYWHERE, 'redis_timeout', 'redis_cluster_ssl', 'redis_cluster_ssl_verify'],
  'redis-sentinel': [
    ...EVERYWHERE,
    'redis_database',
    'redis_role',
    'redis_connect_timeout',
    'redis_read_timeout',
    'sentinel_username',
    'sentinel_password',
  ],
};

const unbracketed = (host: string): string => host.replace(/^\[(.*)\]$/, '$1');

function parseNode(node: string): RedisAddress | undefined {
  const [, host, digits = '6379'] = /^(\[[^\]]+\]|[^:\s/]+)(?::(\d{1,5}))?$/.exec(node) ?? [];
  const port = Number(digits);
  return host && port >= 1 && port <= 65535 ? { host: unbracketed(host), port } : undefined;
}

/** What the policy needs and lacks, and what is set that it does not read. */
export function* checkRedis(config: RedisConfig): Generator<Fault | Problem> {
  const { policy } = config;
  for (const field of REQUIRED[policy]) {
    if (config[field] === undefined) yield { field, cause: `is required with the policy ${policy}` };
  }
  const given = new Map<string, unknown>(Object.entries(config));
  const used = new Set<string>([...REQUIRED[policy], ...OPTIONAL[policy]]);
  for (const [field, schema] of Object.entries({ ...redisFields, ...sentinelFields })) {
    const value = given.get(field);
    if (used.has(field) || value === undefined || ('default' in schema && value === schema.default)) continue;
    yield { severity: 'warning', field, cause: `has no effect with the policy ${policy}` };
  }
  if (policy !== 'redis-cluster') return;
  for (const [at, node] of (config.redis_cluster_nodes ?? []).entries()) {
    if (!parseNode(node)) yield { field: `redis_cluster_nodes[${at}]`, cause: 'must be host:port' };
  }
}

/** `undefined` for the policy `local`. The configuration must have passed `checkRedis`. */
export function redisTargetOf(config: RedisConfig): RedisTarget | undefined {
  const common = {
    username: config.redis_username,
    password: config.redis_password || undefined,
    connectTimeout: config.redis_timeout,
    commandTimeout: config.redis_timeout,
    idleTimeout: config.redis_keepalive_timeout ?? 10_000,
  };
  switch (config.policy) {
    case 'local':
      return undefined;
    case 'redis': {
      const host = unbracketed(config.redis_host ?? '');
      const serverName = isIP(host) ? undefined : host;
      return {
        ...common,
        kind: 'server',
        address: { host, port: config.redis_port },
        database: config.redis_database,
        tls: config.redis_ssl ? { verify: config.redis_ssl_verify, serverName } : undefined,
      };
    }
    case 'redis-cluster':
      return {
        ...common,
        kind: 'cluster',
        name: config.redis_cluster_name ?? '',
        nodes: (config.redis_cluster_nodes ?? []).flatMap((node) => parseNode(node) ?? []),
        tls: config.redis_cluster_ssl ? { verify: config.redis_cluster_ssl_verify } : undefined,
      };
    case 'redis-sentinel':
      return {
        ...common,
        kind: 'sentinel',
        sentinels: (config.redis_sentinels ?? []).map(({ host, port }) => ({ host: unbracketed(host), port })),
        masterName: config.redis_master_name ?? '',
        role: config.redis_role ?? 'master',
        sentinelUsername: config.sentinel_username,
        sentinelPassword: config.sentinel_password || undefined,
        database: config.redis_database,
        connectTimeout: config.redis_connect_timeout ?? milliseconds.default,
        commandTimeout: config.redis_read_timeout ?? milliseconds.default,
        idleTimeout: config.redis_keepalive_timeout ?? 60_000,
      };
  }
}
