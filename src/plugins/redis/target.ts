import type { Cluster, Redis, RedisOptions } from 'ioredis';

export interface RedisAddress {
  host: string;
  port: number;
}

/** Where Redis is and how to talk to it. Times are in milliseconds. */
export type RedisTarget = (
  | { kind: 'server'; address: RedisAddress }
  | { kind: 'cluster'; name: string; nodes: RedisAddress[] }
  | {
      kind: 'sentinel';
      sentinels: RedisAddress[];
      masterName: string;
      role: 'master' | 'slave';
      sentinelUsername?: string;
      sentinelPassword?: string;
    }
) & {
  username?: string;
  password?: string;
  database?: number;
  tls?: { verify: boolean; serverName?: string };
  connectTimeout: number;
  commandTimeout: number;
  idleTimeout: number;
};

export type RedisClient = Redis | Cluster;

/** For messages. It holds no secret. */
export function describeTarget(target: RedisTarget): string {
  if (target.kind === 'server') return `Redis at ${target.address.host}:${target.address.port}`;
  return target.kind === 'cluster' ? `Redis cluster ${target.name}` : `Redis ${target.role} ${target.masterName}`;
}

/** A client that is not yet connected, and that never reconnects or resends by itself. */
export function createClient(
  library: Pick<typeof import('ioredis'), 'Redis' | 'Cluster'>,
  target: RedisTarget,
): RedisClient {
  const { username, password, tls, connectTimeout, commandTimeout } = target;
  const common = {
    username: password ? username : undefined,
    password,
    tls: tls && { rejectUnauthorized: tls.verify, servername: tls.serverName },
    connectTimeout,
    socketTimeout: commandTimeout,
    disconnectTimeout: 100,
    autoResendUnfulfilledCommands: false,
    disableClientInfo: true,
  } satisfies RedisOptions;
  if (target.kind === 'cluster') {
    return new library.Cluster(target.nodes, {
      lazyConnect: true,
      // Nodes are dialled on first use, and without this the calls that come meanwhile would fail.
      enableOfflineQueue: true,
      redisOptions: common,
      clusterRetryStrategy: () => null,
      enableReadyCheck: false,
      slotsRefreshTimeout: commandTimeout,
      retryDelayOnFailover: 0,
      retryDelayOnClusterDown: 0,
      maxRedirections: 4,
      // Certificates are issued for names, so the names must reach the socket.
      dnsLookup: (host, found) => found(null, host),
    });
  }
  const single = { ...common, lazyConnect: true, enableOfflineQueue: false, retryStrategy: (): null => null };
  if (target.kind === 'server') return new library.Redis({ ...single, ...target.address });
  return new library.Redis({
    ...single,
    sentinels: target.sentinels.map((address) => ({ ...address })),
    name: target.masterName,
    role: target.role,
    sentinelUsername: target.sentinelUsername,
    sentinelPassword: target.sentinelPassword,
    sentinelCommandTimeout: commandTimeout,
    sentinelRetryStrategy: () => null,
    updateSentinels: false,
  });
}
