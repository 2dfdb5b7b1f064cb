import { isIP } from 'node:net';
import { openRedis, type RedisConnection } from '../../kit/redis/index.ts';
import type { RedisConfig } from './session-schema.ts';

/** Sealed logins by id. Only `add` creates one, so a request that is under way cannot undo a sign-out. */
export class RedisStore {
  readonly #redis: RedisConnection;
  readonly #prefix: string;

  constructor(config: RedisConfig) {
    const { host, port, server_name = isIP(host) ? undefined : host } = config;
    this.#prefix = `${config.prefix}:`;
    this.#redis = openRedis({
      kind: 'server',
      address: { host, port },
      username: config.username,
      password: config.password || undefined,
      database: config.database,
      tls: config.ssl ? { verify: config.ssl_verify, serverName: server_name } : undefined,
      connectTimeout: config.connect_timeout,
      commandTimeout: config.send_timeout + config.read_timeout,
      idleTimeout: config.keepalive_timeout,
    });
  }

  async get(id: string): Promise<string | undefined> {
    const value = await this.#redis.call('GET', this.#prefix + id);
    return typeof value === 'string' ? value : undefined;
  }

  async add(id: string, value: string, keepMs: number): Promise<void> {
    await this.#redis.call('SET', this.#prefix + id, value, 'PX', keepMs);
  }

  async replace(id: string, value: string, keepMs: number): Promise<void> {
    await this.#redis.call('SET', this.#prefix + id, value, 'PX', keepMs, 'XX');
  }

  async extend(id: string, keepMs: number): Promise<void> {
    await this.#redis.call('PEXPIRE', this.#prefix + id, keepMs);
  }

  async delete(id: string): Promise<void> {
    await this.#redis.call('DEL', this.#prefix + id);
  }

  close(): void {
    this.#redis.release();
  }
}
