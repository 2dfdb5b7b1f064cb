import type { AddressInfo } from 'node:net';
import type { Binding } from '../io/connection.ts';
import { type ListenerServices, Listeners } from './listeners.ts';
import type { PortNumber } from './runtime-ports.ts';

/** How long the requests and sessions of a port that is closed may go on. */
const DRAIN_TIME = 30_000;

/** The ports of Gateway listeners on one thread. Each has protocols of its own, so that it can drain alone. */
export class GatewayPorts {
  readonly #services: ListenerServices;
  readonly #open = new Map<number, Listeners>();
  readonly #draining = new Map<Listeners, Promise<unknown>>();

  constructor(services: ListenerServices) {
    this.#services = services;
  }

  /** A TCP port may be opened several times, for more descriptors. */
  open({ transport, port }: PortNumber, binding: Binding): Promise<AddressInfo> {
    if (transport === 'udp') return this.#services.streams.listenUdp(binding, 'gateway');
    const listeners = this.#open.get(port) ?? new Listeners(this.#services);
    this.#open.set(port, listeners);
    this.#services.listeners.noteRuntimePort(port);
    return listeners.listen(undefined, binding);
  }

  close({ transport, port }: PortNumber, grace = DRAIN_TIME): void {
    if (transport === 'udp') {
      this.#services.streams.closeUdp(port, grace);
      return;
    }
    const listeners = this.#open.get(port);
    this.#open.delete(port);
    if (listeners)
      this.#draining.set(
        listeners,
        listeners.close(grace).then(() => this.#draining.delete(listeners)),
      );
  }

  /** At shutdown, `grace` also bounds the ports that are draining already. */
  async closeAll(grace: number): Promise<void> {
    for (const port of this.#open.keys()) this.close({ transport: 'tcp', port }, grace);
    const deadline = setTimeout(() => {
      for (const listeners of this.#draining.keys()) listeners.destroyConnections();
    }, grace);
    await Promise.all(this.#draining.values());
    clearTimeout(deadline);
  }
}
