// The connections to one service. Callers share the idle ones, and each has its own allowance of busy ones.
import type { buildConnector } from 'undici';
import { lookupHost } from './host-lookup.ts';
import { type ConnectionSettings, ServiceConnection, type Undici } from './service-connection.ts';

const MOST_CALLS_PER_CALLER = 4096;
const MOST_BUSY_CONNECTIONS = 4096;

interface Share {
  running: number;
  readonly waiting: Set<() => void>;
}

export class ServicePool {
  readonly #library: Undici;
  readonly #settings: ConnectionSettings;
  readonly #connections: number;
  readonly #connector: buildConnector.connector;
  readonly #shares = new WeakMap<object, Share>();
  /** Most recently used last. That one is the least likely to have been closed. */
  readonly #idle: ServiceConnection[] = [];
  #running = 0;
  #isClosed = false;

  constructor(library: Undici, settings: ConnectionSettings, connections: number) {
    this.#library = library;
    this.#settings = settings;
    this.#connections = connections;
    this.#connector = library.buildConnector({ rejectUnauthorized: settings.verifyTls, lookup: lookupHost });
  }

  /** Calls `start` when it is this call's turn, which may be now. Call the result, once, when the call has ended. */
  admit(caller: object, start: () => void): () => void {
    const share = this.#shares.get(caller) ?? { running: 0, waiting: new Set() };
    this.#shares.set(caller, share);
    const mustWait = share.running >= this.#connections;
    if (mustWait ? share.running + share.waiting.size >= MOST_CALLS_PER_CALLER : this.#running >= MOST_BUSY_CONNECTIONS)
      throw new Error(`too many calls are waiting for ${this.#settings.origin}`);
    if (mustWait) {
      share.waiting.add(start);
    } else {
      share.running++;
      this.#running++;
      start();
    }
    return () => {
      if (share.waiting.delete(start)) return;
      const [next] = share.waiting;
      if (next) {
        share.waiting.delete(next);
        next();
      } else {
        share.running--;
        this.#running--;
      }
    };
  }

  take(): ServiceConnection {
    return this.#idle.pop() ?? this.open();
  }

  open(): ServiceConnection {
    const connection = new ServiceConnection(this.#library, this.#settings, this.#connector, () => {
      const at = this.#idle.indexOf(connection);
      if (at >= 0) this.#idle.splice(at, 1)[0]?.destroy();
    });
    return connection;
  }

  keep(connection: ServiceConnection): void {
    connection.isReused = true;
    if (this.#isClosed || this.#idle.length >= this.#connections) connection.destroy();
    else this.#idle.push(connection);
  }

  /** Calls under way finish first. */
  close(): void {
    this.#isClosed = true;
    for (const connection of this.#idle.splice(0)) connection.destroy();
  }
}
