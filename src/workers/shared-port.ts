import { once } from 'node:events';
import { createServer } from 'node:net';
import type { Address } from '../base/address.ts';
import type { Binding } from '../engine/io/connection.ts';
import type { ListenerProtocol } from '../model/listener.ts';
import { bindSocket, duplicate, type SocketHandle } from './shared-socket.ts';
import type { ServingThread } from './thread.ts';

/**
 * Node accepts one connection for each descriptor in each turn of its event loop. A busy thread's turns take
 * milliseconds, so with one descriptor a burst of new connections would queue for a long time. Gateways' ports
 * may be many, so each gets fewer.
 */
const DESCRIPTORS_PER_THREAD = { ofFlag: 8, ofGateway: 4 };

/** Also finds another Portico on the port, which `reusePort` would silently share it with. */
async function checkFree(address: Address): Promise<void> {
  if (address.port === 0) return;
  const probe = createServer((socket) => socket.destroy());
  await once(probe.listen(address), 'listening');
  await once(probe.close(), 'close');
}

interface PortOptions {
  readonly transport: 'tcp' | 'udp';
  /** What a flag says that it speaks. A port of Gateway listeners has none. */
  readonly protocol?: ListenerProtocol;
  readonly address: Address;
  /** Each thread binds a socket of its own, in place of sharing the main thread's. */
  readonly reusePort: boolean;
}

/** One address that the serving threads listen on together. */
export class SharedPort {
  /** Once a thread listens, the one that was bound. */
  address: Address;
  readonly #options: PortOptions;
  readonly #socket: SocketHandle | undefined;
  readonly #holders = new WeakSet<ServingThread>();

  /** Fails if the address cannot be had. Connections are refused until `attach`. */
  static async reserve(options: PortOptions): Promise<SharedPort> {
    if (options.transport === 'udp') return new SharedPort(options, undefined);
    await checkFree(options.address);
    return new SharedPort(options, options.reusePort ? undefined : await bindSocket(options.address));
  }

  private constructor(options: PortOptions, socket: SocketHandle | undefined) {
    this.address = options.address;
    this.#options = options;
    this.#socket = socket;
  }

  /** Threads that listen already are left alone. */
  async attach(threads: readonly ServingThread[]): Promise<void> {
    const { transport, protocol, reusePort } = this.#options;
    // One thread holds a UDP port, so that all of a client's datagrams meet one session.
    const joining = threads.filter((one) => !this.#holders.has(one) && (transport !== 'udp' || one.index === 0));
    const each = transport === 'udp' ? 1 : DESCRIPTORS_PER_THREAD[protocol ? 'ofFlag' : 'ofGateway'];
    const copies = this.#socket && joining.length > 0 ? await duplicate(this.#socket, joining.length * each) : [];
    try {
      // One at a time, since the first settles which port a 0 stands for.
      for (const thread of joining.flatMap((one) => Array.from({ length: each }, () => one))) {
        const copy = copies.pop();
        if (thread.hasStopped) copy?.close();
        const binding: Binding = copy ? { fd: copy.fd } : { ...this.address, reusePort };
        const { address, port } = await (protocol
          ? thread.call('listen', { protocol, binding })
          : thread.call('openPort', { port: { transport, port: this.address.port }, binding }));
        this.address = { host: address, port };
        this.#holders.add(thread);
      }
    } finally {
      for (const unused of copies) unused.close();
    }
  }

  /** Without this, connections would queue on a shared socket after the last thread has left it. */
  release(): void {
    this.#socket?.close();
  }
}
