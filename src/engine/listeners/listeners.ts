import { once } from 'node:events';
import { type AddressInfo, createServer, type Server, type Socket } from 'node:net';
import type { ListenerKind } from '../../model/listener.ts';
import { Http1Protocol } from '../http1/server.ts';
import { Http2Protocol } from '../http2/server.ts';
import { acceptBare, BareSocket } from '../io/bare-socket.ts';
import type { Binding } from '../io/connection.ts';
import type { RequestAcceptor } from '../io/downstream.ts';
import type { Protocol } from '../io/protocol.ts';
import { SlotList, type Slotted } from '../slot-list.ts';
import type { TrafficMetrics } from '../traffic-metrics.ts';
import { Reception, type ReceptionServices } from './reception.ts';

export interface ListenerServices extends ReceptionServices {
  accept: RequestAcceptor;
  traffic: TrafficMetrics;
}

interface Admitted extends Slotted {
  readonly socket: Socket | BareSocket;
}

const BACKLOG = 4096;
/** A connection that looks idle may have a request on its way, which closing at once would lose. */
const IDLE_GRACE = 1000;

/** Accepts TCP connections on ports that close together, and drains them. The bound on connections is the thread's. */
export class Listeners {
  readonly #services: ListenerServices;
  readonly #http1: Http1Protocol;
  readonly #http2: Protocol;
  readonly #servers: Server[] = [];
  readonly #admitted = new SlotList<Admitted>();
  readonly #reception: Reception;
  /** The calls of `close` that wait for the last connection. */
  readonly #waiting: (() => void)[] = [];

  constructor(services: ListenerServices) {
    this.#services = services;
    this.#http1 = new Http1Protocol(services.accept, services.limits);
    this.#http2 = new Http2Protocol(services.accept, services);
    this.#reception = new Reception(services, this.#http1, this.#http2);
  }

  /** With no `kind`, the port's Gateway listeners say what it speaks. */
  async listen(kind: ListenerKind | undefined, binding: Binding): Promise<AddressInfo> {
    const server = createServer({ noDelay: true, allowHalfOpen: true, pauseOnConnect: true }, (socket) => {
      socket.on('error', ignore);
      if (this.#admit(socket)) this.#reception.receive(kind, socket);
    });
    await once(server.listen({ ...binding, backlog: BACKLOG }), 'listening');
    if (kind === 'http')
      acceptBare(
        server,
        () => this.#reception.takesBareSockets,
        (socket) => this.#admit(socket) && this.#reception.receiveBare(socket),
      );
    server.on('error', (err) => this.#services.log.error({ err }, 'a connection could not be accepted'));
    this.#servers.push(server);
    const address = server.address();
    if (address === null || typeof address === 'string') throw new Error('the listener has no TCP address');
    return address;
  }

  /** Stops accepting, and waits for requests in flight for at most `grace` milliseconds. */
  async close(grace: number): Promise<void> {
    const closed = this.#servers.splice(0).map((server) => once(server.close(), 'close'));
    const protocols = [this.#http1, this.#http2];
    for (const protocol of protocols) protocol.drain();
    const idle = setTimeout(() => {
      this.#reception.drain();
      for (const protocol of protocols) protocol.closeIdle();
    }, IDLE_GRACE);
    const deadline = setTimeout(() => this.destroyConnections(), grace);
    await Promise.all(closed);
    if (this.#admitted.size > 0) await new Promise<void>((resolve) => this.#waiting.push(resolve));
    clearTimeout(idle);
    clearTimeout(deadline);
  }

  destroyConnections(): void {
    for (const { socket } of this.#admitted.select()) socket.destroy();
  }

  #admit(socket: Socket | BareSocket): boolean {
    const { limits, traffic } = this.#services;
    if (traffic.connections.value >= limits.connections) {
      traffic.refusedConnections.value++;
      socket.destroy();
      return false;
    }
    traffic.handledConnections.value++;
    traffic.connections.value++;
    const admitted = { socket, slot: -1 };
    this.#admitted.add(admitted);
    const onClosed = (): void => this.#onClosed(admitted);
    if (socket instanceof BareSocket) socket.onClosed = onClosed;
    else socket.on('close', onClosed);
    return true;
  }

  #onClosed(admitted: Admitted): void {
    this.#admitted.delete(admitted);
    this.#services.traffic.connections.value--;
    if (this.#admitted.size === 0) for (const resolve of this.#waiting.splice(0)) resolve();
  }
}

/** A socket's failure also closes it, and the close is what its protocol acts on. */
function ignore(): void {}
