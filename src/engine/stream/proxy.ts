import type { AddressInfo, Socket } from 'node:net';
import { within } from '../../base/timers.ts';
import type { Connection } from '../../sdk/context.ts';
import type { Metrics } from '../../sdk/metrics.ts';
import { Deadlines } from '../deadlines.ts';
import type { Binding } from '../io/connection.ts';
import type { Services } from '../services.ts';
import type { StreamMatch, StreamRoutes } from '../table/stream-routes.ts';
import { StreamMetrics } from './metrics.ts';
import type { StreamServices } from './session.ts';
import { TcpSession } from './tcp.ts';
import { type PortOwner, UdpListener } from './udp-listener.ts';

/** Sessions are many and mostly idle, so they are swept less often than requests. */
const SWEEP_INTERVAL = 100;

/** Serves the stream routes of one thread. */
export class StreamProxy {
  readonly routes: StreamRoutes;
  readonly #services: StreamServices;
  readonly #udp = new Set<UdpListener>();
  readonly #closingUdp = new Set<Promise<unknown>>();

  constructor({ table, upstreams, limits, log, traffic, accessLog }: Services, metrics: Metrics) {
    this.routes = table.streams;
    this.#services = {
      routes: table.streams,
      listeners: table.listeners,
      upstreams,
      limits,
      log,
      traffic,
      accessLog,
      deadlines: new Deadlines(SWEEP_INTERVAL),
      metrics: new StreamMetrics(metrics),
      sessions: new Set(),
    };
  }

  /** The socket is not flowing, and what has been read from it is put back. With no route it is closed. */
  serve(socket: Socket, connection: Connection, match: StreamMatch | undefined, serverName?: string): void {
    new TcpSession(this.#services, { transport: 'tcp', connection, match, serverName }, socket).start();
  }

  async listenUdp(binding: Binding, owner: PortOwner): Promise<AddressInfo> {
    if ('fd' in binding) throw new Error('a UDP socket cannot be shared');
    const listener = await UdpListener.open(this.#services, binding.host, binding.port, owner);
    this.#udp.add(listener);
    return listener.address;
  }

  /** For a port of Gateway listeners. Its sessions drain in the background. */
  closeUdp(port: number, grace: number): void {
    const listener = [...this.#udp].find(({ owner, address }) => owner === 'gateway' && address.port === port);
    if (listener === undefined) return;
    const closing: Promise<unknown> = listener.close(grace).then(() => this.#closingUdp.delete(closing));
    this.#udp.delete(listener);
    this.#closingUdp.add(closing);
  }

  /** `tcpDrained` settles once the TCP listeners have no client left. */
  async close(grace: number, tcpDrained: Promise<unknown>): Promise<void> {
    // Ports that were closed earlier have a grace of their own, which may be longer.
    const earlier = within(grace, Promise.all(this.#closingUdp));
    const open = [...this.#udp];
    this.#udp.clear();
    await Promise.all([tcpDrained, earlier, ...open.map((listener) => listener.close(grace))]);
    for (const session of this.#services.sessions) session.end();
  }
}
