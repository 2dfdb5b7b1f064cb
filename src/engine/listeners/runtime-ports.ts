import { messageOf } from '../../base/json.ts';
import type { Logger } from '../../base/logger.ts';
import type { Change } from '../../model/entity.ts';
import { transportOf } from '../../model/listener.ts';
import type { Metrics, Tally } from '../../sdk/metrics.ts';

export interface PortNumber {
  readonly transport: 'tcp' | 'udp';
  readonly port: number;
}

/** For one port, a call begins only after the last has ended. */
export interface PortBinder {
  /** Whether a flag has opened it. */
  isTaken(port: PortNumber): boolean;
  /** Binds it wherever it is not bound yet. */
  open(port: PortNumber): Promise<void>;
  /** Stops accepting on it, wherever it is bound. */
  close(port: PortNumber): Promise<void>;
}

interface PortState extends PortNumber {
  /** The ids of those that want it. */
  readonly listeners: Set<string>;
  isOpen: boolean;
  /** In a row. */
  failures: number;
  retry: NodeJS.Timeout | undefined;
  /** Settles once all that has been asked for is done. */
  settled: Promise<void>;
}

/** Each takes descriptors on every thread, which connections need too. */
export const MOST_OPEN_PORTS = 1024;
const RETRY = { first: 250, most: 10_000 };

export const portKey = ({ transport, port }: PortNumber): string => `${transport} ${port}`;

/** Keeps open just the ports that Gateway listeners name. One that cannot be bound is tried again. */
export class RuntimePorts {
  readonly #binder: PortBinder;
  readonly #log: Logger;
  readonly #failures: Tally;
  readonly #ports = new Map<string, PortState>();
  readonly #byListener = new Map<string, PortState>();
  #openPorts = 0;

  constructor(binder: PortBinder, log: Logger, metrics: Metrics) {
    this.#binder = binder;
    this.#log = log;
    this.#failures = metrics
      .counter({
        name: 'portico_listener_bind_failures_total',
        help: "Failed tries to open a Gateway listener's port.",
      })
      .series();
    const help = 'Ports of Gateway listeners that are open, or could not be bound.';
    const ports = metrics.gauge({ name: 'portico_listener_ports', help, labels: ['state'] });
    metrics.beforeScrape(() => {
      const failed = [...this.#ports.values()].filter(({ failures }) => failures > 0);
      ports.series('failed').value = failed.length;
      ports.series('open').value = this.#openPorts - failed.filter(({ isOpen }) => isOpen).length;
    });
  }

  /** Resolves once each port that the changes touch has been tried. */
  async apply(changes: readonly Change[]): Promise<void> {
    const touched = new Set<PortState>();
    for (const { kind, id, value } of changes) {
      if (kind !== 'listeners') continue;
      const earlier = this.#byListener.get(id);
      const next =
        typeof value?.port === 'number'
          ? this.#stateOf({ transport: transportOf(value.protocol), port: value.port })
          : undefined;
      if (next === earlier) continue;
      earlier?.listeners.delete(id);
      next?.listeners.add(id);
      if (next) this.#byListener.set(id, next);
      else this.#byListener.delete(id);
      for (const state of [earlier, next]) if (state) touched.add(state);
    }
    await Promise.all([...touched].map((state) => this.#schedule(state)));
  }

  /** Has the binder look at every port again, as it must for a new thread. */
  async refresh(): Promise<void> {
    await Promise.all([...this.#ports.values()].map((state) => this.#schedule(state)));
  }

  /** Opens and closes nothing more. What is open is left to the binder. */
  stop(): void {
    for (const { retry } of this.#ports.values()) clearTimeout(retry);
    this.#ports.clear();
    this.#byListener.clear();
  }

  #stateOf(port: PortNumber): PortState {
    let state = this.#ports.get(portKey(port));
    if (state === undefined) {
      state = {
        ...port,
        listeners: new Set(),
        isOpen: false,
        failures: 0,
        retry: undefined,
        settled: Promise.resolve(),
      };
      this.#ports.set(portKey(port), state);
    }
    return state;
  }

  #schedule(state: PortState): Promise<void> {
    state.settled = state.settled.then(() => this.#settle(state).catch((error: unknown) => this.#retry(state, error)));
    return state.settled;
  }

  async #settle(state: PortState): Promise<void> {
    const port = { transport: state.transport, port: state.port };
    clearTimeout(state.retry);
    if (this.#ports.get(portKey(port)) !== state) return;
    if (state.listeners.size === 0) {
      if (state.isOpen) await this.#binder.close(port);
      this.#count(state, false);
      if (state.listeners.size === 0) this.#ports.delete(portKey(port));
    } else if (!this.#binder.isTaken(port)) {
      if (!state.isOpen && this.#openPorts >= MOST_OPEN_PORTS) throw new Error(`${MOST_OPEN_PORTS} ports are open`);
      // Some threads may hold it even if this fails.
      this.#count(state, true);
      await this.#binder.open(port);
      if (state.failures > 0) this.#log.info(port, "a listener's port is open now");
      state.failures = 0;
    }
  }

  #count(state: PortState, isOpen: boolean): void {
    this.#openPorts += Number(isOpen) - Number(state.isOpen);
    state.isOpen = isOpen;
  }

  #retry(state: PortState, error: unknown): void {
    const { transport, port, listeners } = state;
    const [listener] = listeners;
    const fields = { transport, port, listener, cause: messageOf(error) };
    this.#log[state.failures === 0 ? 'error' : 'debug'](fields, "a listener's port could not be opened");
    this.#failures.value++;
    const delay = Math.min(RETRY.first * 2 ** state.failures++, RETRY.most);
    state.retry = setTimeout(() => void this.#schedule(state), delay).unref();
  }
}
