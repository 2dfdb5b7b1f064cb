import { type Address, listenError } from '../base/address.ts';
import { type PortBinder, type PortNumber, portKey } from '../engine/listeners/runtime-ports.ts';
import { type ListenerProtocol, transportOf } from '../model/listener.ts';
import { SharedPort } from './shared-port.ts';
import type { ServingThread } from './thread.ts';

export interface ListenerSpec {
  /** The name of the flag that asks for it. */
  name: string;
  protocol: ListenerProtocol;
  address: Address;
}

interface FlagPort {
  readonly spec: ListenerSpec;
  readonly port: SharedPort;
}

/** Opening a port may start a process, and a replica may have hundreds to open. */
const OPENED_AT_ONCE = 4;

function hasReusePort(): boolean {
  const [major = 0, minor = 0] = process.versions.node.split('.').map(Number);
  return process.platform === 'linux' && (major > 23 || (major === 23 && minor >= 1) || (major === 22 && minor >= 12));
}

/** The addresses that all serving threads listen on: those of the flags, and those of Gateway listeners. */
export class ListeningSockets implements PortBinder {
  readonly #ofFlags: FlagPort[];
  readonly #runtime = new Map<string, SharedPort>();
  /** By index, so that a replacement takes the place of the thread that ended. */
  readonly #threads = new Map<number, ServingThread>();
  readonly #lanes: Promise<unknown>[] = [];
  #turn = 0;
  #isReleased = false;

  /** Fails early if an address cannot be had. Connections are refused until `attach`. */
  static async reserve(specs: readonly ListenerSpec[], threads: number): Promise<ListeningSockets> {
    const reusePort = threads > 1 && hasReusePort();
    const ofFlags: FlagPort[] = [];
    for (const spec of specs) {
      try {
        const { protocol, address } = spec;
        const port = await SharedPort.reserve({ transport: transportOf(protocol), protocol, address, reusePort });
        ofFlags.push({ spec, port });
      } catch (error) {
        throw listenError(spec.name, spec.address, error);
      }
    }
    return new ListeningSockets(ofFlags);
  }

  private constructor(ofFlags: FlagPort[]) {
    this.#ofFlags = ofFlags;
  }

  /** Those of the flags. After the first `attach`, with the addresses that were bound. */
  get listeners(): readonly ListenerSpec[] {
    return this.#ofFlags.map(({ spec, port }) => ({ ...spec, address: port.address }));
  }

  /** Has the threads listen on the flags' addresses. From now on, `open` includes them. */
  async attach(threads: readonly ServingThread[]): Promise<void> {
    const attaching = this.#ofFlags.map(({ spec, port }) =>
      port.attach(threads).catch((error) => {
        throw listenError(spec.name, port.address, error);
      }),
    );
    await Promise.all(attaching);
    for (const thread of threads) this.#threads.set(thread.index, thread);
  }

  isTaken({ transport, port }: PortNumber): boolean {
    return this.listeners.some((one) => one.address.port === port && transportOf(one.protocol) === transport);
  }

  open(port: PortNumber): Promise<void> {
    const lane = this.#turn++ % OPENED_AT_ONCE;
    const opening = Promise.resolve(this.#lanes[lane]).then(() => this.#open(port));
    this.#lanes[lane] = opening.catch(() => {});
    return opening;
  }

  async close(port: PortNumber): Promise<void> {
    this.#runtime.get(portKey(port))?.release();
    this.#runtime.delete(portKey(port));
    await Promise.all(this.#liveThreads.map((thread) => thread.call('closePort', port)));
  }

  /** At shutdown: lets go of the main thread's sockets. */
  release(): void {
    this.#isReleased = true;
    for (const { port } of this.#ofFlags.splice(0)) port.release();
    for (const port of this.#runtime.values()) port.release();
    this.#runtime.clear();
    this.#threads.clear();
  }

  get #liveThreads(): ServingThread[] {
    return [...this.#threads.values()].filter(({ hasStopped }) => !hasStopped);
  }

  async #open(number: PortNumber): Promise<void> {
    const port =
      this.#runtime.get(portKey(number)) ??
      (await SharedPort.reserve({
        transport: number.transport,
        address: { host: this.#ofFlags[0]?.spec.address.host, port: number.port },
        reusePort: hasReusePort(),
      }));
    if (this.#isReleased) return port.release();
    this.#runtime.set(portKey(number), port);
    await port.attach(this.#liveThreads);
  }
}
