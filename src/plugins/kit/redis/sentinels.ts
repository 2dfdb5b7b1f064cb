// Finding a server through Redis Sentinel. The library would do it too, but with the system's resolver.
import type { Redis } from 'ioredis';
import { messageOf } from '../../../sdk/index.ts';
import { connectorFor, type Ioredis, type RedisClient } from './client.ts';
import type { RedisAddress, RedisTarget } from './target.ts';

type SentinelTarget = Extract<RedisTarget, { kind: 'sentinel' }>;

const UNFIT = /disconnected|s_down|o_down/;

const listOf = (answer: unknown): unknown[] => (Array.isArray(answer) ? answer : []);

async function masterOf(sentinel: Redis, name: string): Promise<RedisAddress | undefined> {
  const [host, port] = listOf(await sentinel.call('sentinel', 'get-master-addr-by-name', name));
  return typeof host === 'string' ? { host, port: Number(port) } : undefined;
}

async function replicaOf(sentinel: Redis, name: string): Promise<RedisAddress | undefined> {
  const fit = listOf(await sentinel.call('sentinel', 'slaves', name)).flatMap((replica) => {
    const pairs = listOf(replica);
    const field = (wanted: string): string => String(pairs.find((_, at) => at % 2 === 1 && pairs[at - 1] === wanted));
    return UNFIT.test(field('flags')) ? [] : [{ host: field('ip'), port: Number(field('port')) }];
  });
  return fit[Math.floor(Math.random() * fit.length)];
}

/** A Sentinel may not have heard of a failover yet. A user who may not ask for the role has to trust it. */
export async function checkRole(client: RedisClient, wanted: SentinelTarget['role']): Promise<void> {
  const role = /^role:(\w+)/m.exec(await client.info('replication').catch(() => ''))?.[1] ?? wanted;
  if (role !== wanted) throw new Error(`the server that it names is a ${role}`);
}

export class Sentinels {
  readonly #target: SentinelTarget;
  /** The Sentinel that last named a working server comes first. */
  #order: readonly RedisAddress[];

  constructor(target: SentinelTarget) {
    this.#target = target;
    this.#order = target.sentinels;
  }

  /** Asks one after another, until `open` accepts the server that one names. */
  async reach(library: Ioredis, open: (address: RedisAddress) => Promise<RedisClient>): Promise<RedisClient> {
    let cause = 'no Sentinel is listed';
    for (const sentinel of this.#order) {
      try {
        const client = await open(await this.#ask(library, sentinel));
        this.#order = [sentinel, ...this.#order.filter((other) => other !== sentinel)];
        return client;
      } catch (error) {
        cause = `through the Sentinel at ${sentinel.host}:${sentinel.port}: ${messageOf(error)}`;
      }
    }
    throw new Error(cause);
  }

  async #ask(library: Ioredis, address: RedisAddress): Promise<RedisAddress> {
    const { masterName, role, sentinelUsername, sentinelPassword, connectTimeout, commandTimeout } = this.#target;
    const sentinel = new library.Redis({
      ...address,
      Connector: connectorFor(library, undefined),
      username: sentinelPassword ? sentinelUsername : undefined,
      password: sentinelPassword,
      connectTimeout,
      commandTimeout: connectTimeout + commandTimeout,
      retryStrategy: null,
      enableReadyCheck: false,
      disableClientInfo: true,
    });
    let firstError: unknown;
    sentinel.on('error', (error: unknown) => {
      firstError ??= error;
    });
    try {
      const found = await (role === 'master' ? masterOf : replicaOf)(sentinel, masterName);
      if (!found) throw new Error(`it knows no such ${role}`);
      return found;
    } catch (error) {
      throw firstError ?? error;
    } finally {
      if (sentinel.status !== 'end') sentinel.disconnect();
    }
  }
}
