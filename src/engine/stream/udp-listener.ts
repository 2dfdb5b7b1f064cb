import { createSocket, type RemoteInfo, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { type AddressInfo, isIPv4 } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { plainAddress } from '../io/connection.ts';
import type { StreamServices } from './session.ts';
import { UdpSession } from './udp-session.ts';

const RECEIVE_BUFFER_BYTES = 4 * 1024 * 1024;
const MOST_QUEUED_BYTES = 4 * 1024 * 1024;
const DRAIN_INTERVAL = 50;

async function bind(host: string, port: number): Promise<Socket> {
  const socket = createSocket({ type: isIPv4(host) ? 'udp4' : 'udp6', recvBufferSize: RECEIVE_BUFFER_BYTES });
  try {
    await once(socket.bind({ address: host, port }), 'listening');
    return socket;
  } catch (error) {
    socket.close();
    throw error;
  }
}

/** Who has asked for a port. */
export type PortOwner = 'flag' | 'gateway';

/** One UDP port and its sessions. Only one thread may hold it, or a client's datagrams would be split among several. */
export class UdpListener {
  readonly address: AddressInfo;
  readonly owner: PortOwner;
  readonly #services: StreamServices;
  readonly #socket: Socket;
  /** By client, the one that sent least recently first. */
  readonly #sessions = new Map<string, UdpSession>();
  #isDraining = false;

  /** With no host it takes both families, or IPv4 alone where there is no IPv6. */
  static async open(
    services: StreamServices,
    host: string | undefined,
    port: number,
    owner: PortOwner,
  ): Promise<UdpListener> {
    const socket = await (host === undefined ? bind('::', port).catch(() => bind('0.0.0.0', port)) : bind(host, port));
    return new UdpListener(services, socket, owner);
  }

  private constructor(services: StreamServices, socket: Socket, owner: PortOwner) {
    this.owner = owner;
    this.#services = services;
    this.#socket = socket;
    this.address = socket.address();
    socket.on('message', (datagram, from) => this.#onDatagram(datagram, from));
    socket.on('error', (err) => services.log.warn({ err, port: this.address.port }, 'a UDP listener met an error'));
  }

  /** Takes no new client, and lets each session go once it is quiet, for at most `grace` milliseconds. */
  async close(grace: number): Promise<void> {
    this.#isDraining = true;
    const deadline = performance.now() + grace;
    for (;;) {
      const isLate = performance.now() >= deadline;
      for (const session of this.#sessions.values()) if (isLate || this.#isQuiet(session)) session.end();
      if (this.#sessions.size === 0) break;
      await sleep(DRAIN_INTERVAL);
    }
    await once(this.#socket.close(), 'close');
  }

  #isQuiet({ activeAt }: UdpSession): boolean {
    return performance.now() - activeAt >= this.#services.limits.udpQuietTime;
  }

  #onDatagram(datagram: Buffer, from: RemoteInfo): void {
    const key = `${from.address} ${from.port}`;
    const known = this.#sessions.get(key);
    // UDP has no close, so a client that keeps sending would otherwise never leave a node or a route that is gone.
    if (known?.isCurrent) {
      this.#sessions.delete(key);
      this.#sessions.set(key, known);
      known.receive(datagram);
      return;
    }
    known?.end();
    if (this.#isDraining || from.port === 0 || !this.#makeRoom()) {
      this.#services.metrics.droppedDatagrams.value++;
      return;
    }
    const session = this.#createSession(key, from);
    this.#sessions.set(key, session);
    session.receive(datagram);
    session.start();
  }

  #makeRoom(): boolean {
    if (this.#sessions.size < this.#services.limits.udpSessions) return true;
    const [oldest] = this.#sessions.values();
    if (oldest === undefined || !this.#isQuiet(oldest)) return false;
    oldest.end();
    return true;
  }

  #createSession(key: string, { address, port }: RemoteInfo): UdpSession {
    const socket = this.#socket;
    const connection = {
      remoteAddress: plainAddress(address),
      remotePort: port,
      localAddress: plainAddress(this.address.address),
      localPort: this.address.port,
      trusted: false,
      tls: undefined,
    };
    const { routes, listeners } = this.#services;
    const match =
      (this.owner === 'flag' ? routes.match('udp', connection) : undefined) ??
      routes.matchOn(listeners.udpPort(this.address.port)?.hosts.get(''), connection);
    return new UdpSession(
      this.#services,
      { transport: 'udp', connection, match },
      {
        send(datagram): boolean {
          if (socket.getSendQueueSize() > MOST_QUEUED_BYTES) return false;
          socket.send(datagram, port, address);
          return true;
        },
        onEnd: () => this.#sessions.delete(key),
      },
    );
  }
}
