import { once } from 'node:events';
import { createServer } from 'node:net';
import { type Address, listenError } from '../base/address.ts';
import type { Binding } from '../engine/io/connection.ts';
import type { ListenerProtocol } from './protocol.ts';
import { bindSocket, duplicate, type SocketHandle } from './shared-socket.ts';
import type { ServingThread } from './thread.ts';

export interface ListenerSpec {
  /** That of its flag. */
  name: string;
  protocol: ListenerProtocol;
  address: Address;
}

interface Listener extends ListenerSpec {
  /** Held by the main thread, unless each serving thread binds its own. */
  socket?: SocketHandle;
}

/**
 * Node accepts one connection for each descriptor in each turn of its event loop. A busy thread's turns take
 * milliseconds, so with one descriptor a burst of new connections would queue for a long time.
 */
const DESCRIPTORS_PER_THREAD = 8;

function hasReusePort(): boolean {
  const [major = 0, minor = 0] = process.versions.node.split('.').map(Number);
  return process.platform === 'linux' && (major > 23 || (major === 23 && minor >= 1) || (major === 22 && minor >= 12));
}

/** Also finds another Portico on the port, which `reusePort` would silently share it with. */
async function checkFree(address: Address): Promise<void> {
  if (address.port === 0) return;
  const probe = createServer((socket) => socket.destroy());
  await once(probe.listen(address), 'listening');
  await once(probe.close(), 'close');
}

/** The addresses that all serving threads listen on. */
export class ListeningSockets {
  readonly #listeners: Listener[];
  readonly #reusePort: boolean;

  /** Fails early if an address cannot be had. Connections are refused until `attach`. */
  static async reserve(specs: readonly ListenerSpec[], threads: number): Promise<ListeningSockets> {
    const reusePort = threads > 1 && hasReusePort();
    const listeners: Listener[] = [];
    for (const spec of specs) {
      if (spec.protocol === 'udp') {
        listeners.push({ ...spec });
        continue;
      }
      try {
        await checkFree(spec.address);
        listeners.push({ ...spec, socket: reusePort ? undefined : await bindSocket(spec.address) });
      } catch (error) {
        throw listenError(spec.name, spec.address, error);
      }
    }
    return new ListeningSockets(listeners, reusePort);
  }

  private constructor(listeners: Listener[], reusePort: boolean) {
    this.#listeners = listeners;
    this.#reusePort = reusePort;
  }

  /** After the first `attach`, with the addresses that were bound. */
  get listeners(): readonly ListenerSpec[] {
    return this.#listeners;
  }

  async attach(threads: readonly ServingThread[]): Promise<void> {
    const attaching = this.#listeners.map((listener) =>
      this.#attach(listener, threads).catch((error) => {
        throw listenError(listener.name, listener.address, error);
      }),
    );
    await Promise.all(attaching);
  }

  /** Without this, connections would queue on a shared socket after the last thread has left it. */
  close(): void {
    for (const { socket } of this.#listeners.splice(0)) socket?.close();
  }

  async #attach(listener: Listener, threads: readonly ServingThread[]): Promise<void> {
    const each = listener.protocol === 'udp' ? 1 : DESCRIPTORS_PER_THREAD;
    const copies = listener.socket ? await duplicate(listener.socket, threads.length * each) : [];
    // One at a time, since the first settles which port a 0 stands for.
    for (const thread of threads.flatMap((one) => Array.from({ length: each }, () => one))) {
      // One thread holds a UDP port, so that all of a client's datagrams meet one session.
      if (listener.protocol === 'udp' && thread.index !== 0) continue;
      const copy = copies.pop();
      if (thread.hasStopped) for (const unused of [copy, ...copies]) unused?.close();
      const binding: Binding = copy ? { fd: copy.fd } : { ...listener.address, reusePort: this.#reusePort };
      const { address, port } = await thread.call('listen', { protocol: listener.protocol, binding });
      listener.address = { host: address, port };
    }
  }
}
