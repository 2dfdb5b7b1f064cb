import type { Socket } from 'node:net';
import type { Connection } from '../../sdk/context.ts';
import { Deadlines } from '../deadlines.ts';
import type { RequestAcceptor } from '../io/downstream.ts';
import type { Protocol } from '../io/protocol.ts';
import type { Limits } from '../limits.ts';
import { ClientConnection, type ConnectionServer } from './client-connection.ts';

const SWEEP_INTERVAL = 1000;

/** HTTP/1.0 and HTTP/1.1 for clients. */
export class Http1Protocol implements Protocol, ConnectionServer {
  readonly accept: RequestAcceptor;
  readonly limits: Limits;
  readonly deadlines: Deadlines = new Deadlines(SWEEP_INTERVAL);
  readonly connections: Set<ClientConnection> = new Set();
  state: ConnectionServer['state'] = 'serving';

  constructor(accept: RequestAcceptor, limits: Limits) {
    this.accept = accept;
    this.limits = limits;
  }

  serve(socket: Socket, connection: Connection): void {
    new ClientConnection(this, socket, connection);
  }

  drain(): void {
    if (this.state === 'serving') this.state = 'draining';
  }

  closeIdle(): void {
    this.state = 'closing';
    for (const connection of this.connections) connection.closeIfIdle();
  }
}
