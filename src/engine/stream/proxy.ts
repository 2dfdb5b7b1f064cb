import type { AddressInfo, Socket } from 'node:net';
import type { Connection } from '../../sdk/context.ts';
import type { Metrics } from '../../sdk/metrics.ts';
import { Deadlines } from '../deadlines.ts';
import type { Binding } from '../io/connection.ts';
import type { Services } from '../services.ts';
import type { CompiledStreamRoute, StreamRoutes } from '../table/stream-routes.ts';
import { StreamMetrics } from './metrics.ts';
import type { StreamServices } from './session.ts';
import { TcpSession } from './tcp.ts';
import { UdpListener } from './udp-listener.ts';

/** Sessions are many and mostly idle, so they are swept less often than requests. */
const SWEEP_INTERVAL = 100;

/** Serves the stream routes of one thread. */
export class StreamProxy {
  readonly routes: StreamRoutes;
  readonly #services: StreamServices;
  readonly #udp: UdpListener[] = [];

  constructor({ table, upstreams, limits, log, traffic, accessLog }: Services, metrics: Metrics) {
    this.routes = table.streams;
    this.#services = {
      routes: table.streams,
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
  serve(socket: Socket, connection: Connection, route: CompiledStreamRoute | undefined, serverName?: string): void {
    new TcpSession(this.#services, { transport: 'tcp', connection, route, serverName }, socket).start();
  }

  async listenUdp(binding: Binding): Promise<AddressInfo> {
    if ('fd' in binding) throw new Error('a UDP socket cannot be shared');
    const listener = await UdpListener.open(this.#services, binding.host, binding.port);
    this.#udp.push(listener);
    return listener.address;
  }

  /** `tcpDrained` settles once the TCP listeners have no client left. */
  async close(grace: number, tcpDrained: Promise<void>): Promise<void> {
    await Promise.all([tcpDrained, ...this.#udp.splice(0).map((listener) => listener.close(grace))]);
    for (const session of this.#services.sessions) session.end();
  }
}
