import type { Socket } from 'node:net';
import { dial } from '../io/dial.ts';
import type { Endpoint, OutgoingRequest, ReplyHandler, Transport, UpstreamRequest } from '../io/transport.ts';
import { ClientConnection, type ConnectionPool, MOST_BACKEND_STREAMS } from './client-connection.ts';
import { ClientStream } from './client-stream.ts';
import type { Http2Services } from './connection.ts';

/** For all backends together, since a client's Host can choose the server name and so the pool. */
const MOST_CONNECTIONS = 10_000;

interface Pools {
  readonly byKey: Map<string, EndpointPool>;
  readonly services: Http2Services;
  connections: number;
}

/** The oldest connection with room takes a request, so that the spare ones go idle and close. */
class EndpointPool implements ConnectionPool {
  streamLimit = MOST_BACKEND_STREAMS;
  readonly connections = new Set<ClientConnection>();
  readonly #endpoint: Endpoint;
  readonly #pools: Pools;

  constructor(endpoint: Endpoint, pools: Pools) {
    this.#endpoint = endpoint;
    this.#pools = pools;
  }

  place(stream: ClientStream, dialled?: Socket): void {
    for (const connection of this.connections) {
      if (!connection.hasRoomFor(stream)) continue;
      dialled?.destroy();
      connection.add(stream);
      return;
    }
    const pools = this.#pools;
    if (pools.connections >= MOST_CONNECTIONS) {
      dialled?.destroy();
      queueMicrotask(() => stream.fail('connect', 'too many HTTP/2 connections to backends are open'));
      return;
    }
    const socket = dialled ?? dial(this.#endpoint, 'h2', () => connection.start());
    const connection: ClientConnection = new ClientConnection(socket, this.#endpoint, this, pools.services);
    this.connections.add(connection);
    pools.connections++;
    pools.byKey.set(this.#endpoint.key, this);
    connection.add(stream);
    // Not at once, since the handler may hear of no failure before `send` returns.
    if (dialled) queueMicrotask(() => connection.start());
  }

  mayIdle(): boolean {
    const { size } = this.#endpoint.keepAlive;
    // Idle connections must leave room for busy ones.
    if (this.#pools.connections > MOST_CONNECTIONS / 2) return false;
    return this.connections.size <= size || [...this.connections].filter(({ isIdle }) => isIdle).length <= size;
  }

  forget(connection: ClientConnection): void {
    if (!this.connections.delete(connection)) return;
    this.#pools.connections--;
    if (this.connections.size === 0) this.#pools.byKey.delete(this.#endpoint.key);
  }
}

/** HTTP/2 to backends, over TLS or with prior knowledge. */
export class Http2Transport implements Transport {
  readonly #pools: Pools;

  constructor(services: Http2Services) {
    this.#pools = { byKey: new Map(), services, connections: 0 };
  }

  send(endpoint: Endpoint, request: OutgoingRequest, handler: ReplyHandler, dialled?: Socket): UpstreamRequest {
    const stream = new ClientStream(request, handler);
    (this.#pools.byKey.get(endpoint.key) ?? new EndpointPool(endpoint, this.#pools)).place(stream, dialled);
    return stream;
  }

  closeIdle({ key }: Endpoint): void {
    for (const connection of this.#pools.byKey.get(key)?.connections ?? []) if (connection.isIdle) connection.close();
  }

  close(): void {
    const connections = [...this.#pools.byKey.values()].flatMap((pool) => [...pool.connections]);
    for (const connection of connections) connection.destroy('the gateway is closing');
  }
}
