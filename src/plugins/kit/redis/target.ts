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

/** For messages. It holds no secret. */
export function describeTarget(target: RedisTarget): string {
  if (target.kind === 'server') return `Redis at ${target.address.host}:${target.address.port}`;
  return target.kind === 'cluster' ? `Redis cluster ${target.name}` : `Redis ${target.role} ${target.masterName}`;
}
