import { performance } from 'node:perf_hooks';
import { roughNow } from './inbox.ts';
import type { Endpoint } from './transport.ts';

/** For all backends together, since a client's Host can choose the server name and so the pool. */
const MOST_IDLE = 10_000;

interface Pooled {
  readonly endpoint: Endpoint;
  /** How many requests it has carried. */
  readonly requests: number;
  /** When the pool closes it, on the scale of `performance.now()`. */
  idleUntil: number;
  close(): void;
}

/** Idle connections by endpoint. The last one in is the first out, so that the spare ones age and close. */
export class IdlePool<Connection extends Pooled> {
  readonly #idle = new Map<string, Connection[]>();
  readonly #sweeper = setInterval(() => this.#sweep(performance.now()), 1000).unref();
  #size = 0;
  #isClosed = false;

  take({ key }: Endpoint): Connection | undefined {
    const idle = this.#idle.get(key);
    for (let connection = idle?.pop(); connection !== undefined; connection = idle?.pop()) {
      this.#size--;
      if (connection.idleUntil > roughNow()) return connection;
      connection.close();
    }
    return undefined;
  }

  /** Keeps the connection if there is room, and closes it if not. `idleTime` is what the backend said it allows. */
  put(connection: Connection, idleTime: number = Number.POSITIVE_INFINITY): void {
    const { key, keepAlive } = connection.endpoint;
    let idle = this.#idle.get(key);
    if (idle === undefined) {
      idle = [];
      this.#idle.set(key, idle);
    }
    if (
      this.#isClosed ||
      idle.length >= keepAlive.size ||
      this.#size >= MOST_IDLE ||
      connection.requests >= keepAlive.requests
    ) {
      connection.close();
      return;
    }
    // As in nginx, an idle timeout of 0 means none.
    connection.idleUntil = roughNow() + Math.min(keepAlive.idleTime || Number.POSITIVE_INFINITY, idleTime);
    idle.push(connection);
    this.#size++;
  }

  /** For a connection that the backend closed. */
  remove(connection: Connection): void {
    const idle = this.#idle.get(connection.endpoint.key) ?? [];
    const at = idle.indexOf(connection);
    if (at < 0) return;
    idle.splice(at, 1);
    this.#size--;
  }

  closeIdle(endpoint: Endpoint): void {
    for (let connection = this.take(endpoint); connection; connection = this.take(endpoint)) connection.close();
  }

  close(): void {
    this.#isClosed = true;
    clearInterval(this.#sweeper);
    this.#sweep(Number.POSITIVE_INFINITY);
  }

  #sweep(now: number): void {
    for (const [key, idle] of this.#idle) {
      for (const connection of idle.filter(({ idleUntil }) => idleUntil <= now)) {
        this.remove(connection);
        connection.close();
      }
      if (idle.length === 0) this.#idle.delete(key);
    }
  }
}
