import type { Socket } from 'node:net';
import type { Connection } from '../../sdk/context.ts';
import type { RequestAcceptor } from '../io/downstream.ts';
import type { Protocol } from '../io/protocol.ts';
import type { Http2Services } from './connection.ts';
import { ServerConnection } from './server-connection.ts';

/** HTTP/2 for clients, over TLS or with prior knowledge. */
export class Http2Protocol implements Protocol {
  readonly #accept: RequestAcceptor;
  readonly #services: Http2Services;
  readonly #connections = new Set<ServerConnection>();
  #isDraining = false;

  constructor(accept: RequestAcceptor, services: Http2Services) {
    this.#accept = accept;
    this.#services = services;
  }

  serve(socket: Socket, client: Connection): void {
    const connection = new ServerConnection(socket, client, this.#accept, this.#services);
    this.#connections.add(connection);
    socket.once('close', () => this.#connections.delete(connection));
    connection.start();
    if (this.#isDraining) connection.retire();
  }

  drain(): void {
    this.#isDraining = true;
    for (const connection of this.#connections) connection.retire();
  }

  closeIdle(): void {
    for (const connection of this.#connections) connection.stopAccepting();
  }
}
