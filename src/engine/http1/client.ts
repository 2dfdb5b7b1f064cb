import type { Socket } from 'node:net';
import { IdlePool } from '../io/idle-pool.ts';
import type { Endpoint, OutgoingRequest, ReplyHandler, Transport, UpstreamRequest } from '../io/transport.ts';
import { BackendConnection } from './backend-connection.ts';

/** HTTP/1.1 to backends. */
export class Http1Transport implements Transport {
  readonly #pool = new IdlePool<BackendConnection>();
  /** For the connections that are opened from now on. */
  mostHeadBytes: number;

  constructor(mostHeadBytes: number) {
    this.mostHeadBytes = mostHeadBytes;
  }

  send(endpoint: Endpoint, request: OutgoingRequest, handler: ReplyHandler, dialled?: Socket): UpstreamRequest {
    const idle = request.fresh || dialled !== undefined ? undefined : this.#takeIdle(endpoint);
    const connection = idle ?? new BackendConnection(endpoint, this.#pool, this.mostHeadBytes, dialled);
    connection.send(request, handler);
    return connection;
  }

  closeIdle(endpoint: Endpoint): void {
    this.#pool.closeIdle(endpoint);
  }

  close(): void {
    this.#pool.close();
  }

  #takeIdle(endpoint: Endpoint): BackendConnection | undefined {
    for (let connection = this.#pool.take(endpoint); connection; connection = this.#pool.take(endpoint)) {
      if (connection.isQuiet) return connection;
      connection.close();
    }
    return undefined;
  }
}
