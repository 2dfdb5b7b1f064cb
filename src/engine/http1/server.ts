import type { Socket } from 'node:net';
import type { Connection } from '../../sdk/context.ts';
import { Deadlines } from '../deadlines.ts';
import type { RequestAcceptor } from '../io/downstream.ts';
import type { Protocol } from '../io/protocol.ts';
import type { Limits } from '../limits.ts';
import { ClientConnection, type LeanServer } from './server-connection.ts';

const SWEEP_INTERVAL = 1000;

/** HTTP/1.1 on raw sockets, for plainly well-formed requests. `fallback` gets every connection that sends another. */
export class LeanProtocol implements Protocol, LeanServer {
  readonly accept: RequestAcceptor;
  readonly fallback: Protocol;
  readonly limits: Limits;
  readonly deadlines = new Deadlines(SWEEP_INTERVAL);
  readonly connections = new Set<ClientConnection>();
  isDraining = false;
  closesIdle = false;

  constructor(accept: RequestAcceptor, limits: Limits, fallback: Protocol) {
    this.accept = accept;
    this.limits = limits;
    this.fallback = fallback;
  }

  serve(socket: Socket, connection: Connection): void {
    new ClientConnection(this, socket, connection);
  }

  drain(): void {
    this.isDraining = true;
    this.fallback.drain();
  }

  closeIdle(): void {
    this.closesIdle = true;
    for (const connection of this.connections) connection.closeIfIdle();
    this.fallback.closeIdle();
  }
}
