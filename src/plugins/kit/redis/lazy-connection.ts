import { messageOf } from '../../../sdk/index.ts';
import { timerMs } from '../../../sdk/internal.ts';
import { createClient, errorCodeOf, type RedisClient } from './client.ts';
import { checkRole, Sentinels } from './sentinels.ts';
import { describeTarget, type RedisTarget } from './target.ts';

const MOST_CALLS = 4096;
const REST_MS = 250;
const NO_LONGER_MASTER: readonly unknown[] = ['READONLY', 'MASTERDOWN', 'LOADING'];

class Timeout extends Error {}

function rejectAfter<T>(ms: number, work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    // One more turn, so that a reply which arrived while the thread was busy still counts.
    const expire = (): unknown => setImmediate(() => reject(new Timeout(`no answer within ${ms} ms`)));
    const timer = setTimeout(expire, timerMs(ms));
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

/** One pipelined connection, made on demand. After a failure, calls fail at once, except one that reconnects. */
export class LazyConnection {
  readonly #target: RedisTarget;
  #client: RedisClient | undefined;
  #connecting: Promise<RedisClient> | undefined;
  #outage: { cause: string; retryAt: number } | undefined;
  #sentinels: Sentinels | undefined;
  #idleTimer: NodeJS.Timeout | undefined;
  #calls = 0;
  /** Calls that timed out, and that the library still holds. */
  #overdue = 0;
  #isClosed = false;

  constructor(target: RedisTarget) {
    this.#target = target;
  }

  async use<T>(work: (client: RedisClient) => Promise<T>): Promise<T> {
    this.#calls++;
    try {
      if (this.#calls + this.#overdue > MOST_CALLS) throw new Error(`more than ${MOST_CALLS} calls are waiting`);
      return await this.#try(work, true);
    } catch (error) {
      // The library's errors carry the command's arguments, which may be secret.
      throw new Error(`${describeTarget(this.#target)}: ${messageOf(error)}`);
    } finally {
      if (--this.#calls === 0) this.#onIdle();
    }
  }

  /** Calls that are under way finish first. */
  close(): void {
    this.#isClosed = true;
    if (this.#calls === 0) this.#onIdle();
  }

  async #try<T>(work: (client: RedisClient) => Promise<T>, isFirst: boolean): Promise<T> {
    const client = this.#client ?? (await this.#connected());
    const answer = work(client);
    try {
      return await rejectAfter(this.#target.commandTimeout, answer);
    } catch (error) {
      if (error instanceof Timeout) this.#countUntilSettled(answer);
      // After a failover, DNS or Sentinel leads to the new master. The old one refused the write, so a retry is safe.
      if (isFirst && NO_LONGER_MASTER.includes(errorCodeOf(error))) {
        this.#drop(client);
        return this.#try(work, false);
      }
      if (this.#isBrokenBy(error)) this.#fail(client, messageOf(error));
      throw error;
    }
  }

  #countUntilSettled(answer: Promise<unknown>): void {
    const settle = (): number => this.#overdue--;
    this.#overdue++;
    answer.then(settle, settle);
  }

  #connected(): Promise<RedisClient> {
    if (this.#isClosed) throw new Error('the connection was released');
    const outage = this.#outage;
    if (outage && (this.#connecting || performance.now() < outage.retryAt)) throw new Error(outage.cause);
    this.#connecting ??= this.#connect().finally(() => {
      this.#connecting = undefined;
    });
    return this.#connecting;
  }

  async #connect(): Promise<RedisClient> {
    try {
      const library = await import('ioredis');
      const target = this.#target;
      if (target.kind !== 'sentinel') return await this.#open(createClient(library, target));
      this.#sentinels ??= new Sentinels(target);
      return await this.#sentinels.reach(library, (address) =>
        this.#open(createClient(library, { ...target, kind: 'server', address })),
      );
    } catch (error) {
      this.#outage = { cause: messageOf(error), retryAt: performance.now() + REST_MS };
      throw error;
    }
  }

  async #open(client: RedisClient): Promise<RedisClient> {
    const target = this.#target;
    let firstError: unknown;
    client.on('error', (error: unknown) => {
      firstError ??= error;
    });
    client.on('end', () => this.#drop(client));
    const places = target.kind === 'cluster' ? target.nodes.length : 1;
    try {
      await rejectAfter(places * (target.connectTimeout + target.commandTimeout), client.connect());
      if (target.kind === 'sentinel') await rejectAfter(target.commandTimeout, checkRole(client, target.role));
      // The library's own `db` option carries on in database 0 if this fails.
      if (target.database) await rejectAfter(target.commandTimeout, client.select(target.database));
    } catch (error) {
      client.disconnect();
      throw new Error(messageOf(firstError ?? error));
    }
    this.#outage = undefined;
    this.#client = client;
    return client;
  }

  /** One bad node of a cluster says nothing of the others. */
  #isBrokenBy(error: unknown): boolean {
    if (this.#target.kind === 'cluster') return false;
    const isSilent = error instanceof Timeout || messageOf(error).startsWith('Socket timeout');
    return isSilent || NO_LONGER_MASTER.includes(errorCodeOf(error));
  }

  #fail(client: RedisClient, cause: string): void {
    if (this.#client !== undefined && this.#client !== client) return;
    this.#outage = { cause, retryAt: performance.now() + REST_MS };
    this.#drop(client);
  }

  #drop(client: RedisClient | undefined): void {
    if (client === undefined || client !== this.#client) return;
    this.#client = undefined;
    if (client.status !== 'end') client.disconnect();
  }

  #onIdle(): void {
    if (this.#isClosed) {
      clearTimeout(this.#idleTimer);
      this.#drop(this.#client);
    } else if (this.#idleTimer) {
      this.#idleTimer.refresh();
    } else {
      const closeIfIdle = (): unknown => this.#calls === 0 && this.#drop(this.#client);
      this.#idleTimer = setTimeout(closeIfIdle, timerMs(this.#target.idleTimeout)).unref();
    }
  }
}
