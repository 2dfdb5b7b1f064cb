// Connections to Redis for any plugin: one server, a cluster, or a master that Sentinel names.
export { openRedis, type RedisConnection, type RedisScript, redisScript } from './connection.ts';
export { checkRedis, type RedisConfig, redisFields, redisTargetOf, sentinelFields } from './fields.ts';
export type { RedisAddress, RedisTarget } from './target.ts';
