import { messageOf } from '../base/json.ts';
import { within } from '../base/timers.ts';
import type { EngineSettings } from '../engine/engine.ts';
import { RuntimePorts } from '../engine/listeners/runtime-ports.ts';
import { createLedgerMemory, type LedgerMemory } from '../engine/state/body-ledger.ts';
import type { MetricsSnapshot } from '../engine/state/metric-registry.ts';
import type { Change, Entity } from '../model/entity.ts';
import type { Family, Metrics, Tally } from '../sdk/metrics.ts';
import { shrinkHeap } from './heap.ts';
import { PluginRollout } from './plugin-rollout.ts';
import type { Answer, CallName, Question } from './protocol.ts';
import type { ListeningSockets } from './sockets.ts';
import { ServingThread, type ThreadOptions } from './thread.ts';
import { ThreadMetrics } from './thread-metrics.ts';

interface PoolOptions extends Omit<ThreadOptions, 'index' | 'ledger'> {
  /** A thread whose event loop stands still for this many milliseconds is replaced. */
  hangTime: number;
  metrics: Metrics;
}

export type Renewable = Pick<PoolOptions, 'setup' | 'logLevel' | 'hangTime'>;

/** What a thread needs in order to serve, be it a first one or a replacement. */
export interface Service {
  settings: EngineSettings;
  sockets: ListeningSockets;
  /** The whole model, with every change that `apply` has been given. */
  entities(): readonly Entity[];
}

interface Slot {
  readonly index: number;
  thread: ServingThread;
  state: 'starting' | 'serving' | 'ended';
  startedAt: number;
  /** Threads in a row that did not last. */
  failures: number;
  heartbeat: number;
  silentChecks: number;
}

const CHECK_INTERVAL = 500;
/** Loading modules does not turn the event loop. */
const LEAST_START_TIME = 60_000;
const BACKOFF = { first: 100, most: 30_000, forgottenAfter: 60_000 };
/** A thread that is stuck in a system call cannot be ended. */
const TERMINATION_TIME = 5000;
/** For plugins to send what they hold, after the last request. */
const CLEANUP_TIME = 5000;
const ANSWER_TIME = 5000;
/** Loading fewer entities leaves too little garbage to be worth a later start. */
const LARGE_TABLE = 500;

/** Keeps a number of threads serving the same model. */
export class WorkerPool {
  readonly plugins = new PluginRollout(() =>
    this.#slots.filter(({ state }) => state === 'serving').map(({ thread }) => thread),
  );
  #options: PoolOptions;
  readonly #ledger: LedgerMemory;
  #slots: Slot[];
  readonly #threadMetrics = new ThreadMetrics();
  readonly #restarts: Family<Tally>;
  readonly #watchdog: NodeJS.Timeout;
  /** Set from the end of `start` until `close`, which is when threads are replaced. */
  #service: Service | undefined;
  /** Set once the first threads listen on the flags' addresses. */
  #runtimePorts: RuntimePorts | undefined;
  /** Settles once the threads that `renew` replaced have gone. */
  #draining: Promise<unknown> | undefined;
  #isClosed = false;
  #turn = 0;

  /** The threads load their code at once, while the caller gets the first table. */
  constructor(options: PoolOptions) {
    const { count, metrics } = options;
    this.#options = options;
    this.#ledger = createLedgerMemory(count);
    this.#slots = Array.from({ length: count }, (_, index) => this.#spawn(index, 0));
    this.#watchdog = setInterval(() => this.#checkHeartbeats(), CHECK_INTERVAL);
    const help = 'Serving threads that were replaced.';
    this.#restarts = metrics.counter({ name: 'portico_worker_restarts_total', help, labels: ['reason'] });
    for (const reason of ['died', 'hung']) this.#restarts.series(reason);
    const serving = metrics.gauge({ name: 'portico_workers', help: 'Threads that are serving.' }).series();
    metrics.beforeScrape(() => {
      serving.value = this.serving;
    });
  }

  get serving(): number {
    return this.#slots.filter(({ state }) => state === 'serving').length;
  }

  /** Resolves once every thread has the table and listens. */
  async start(service: Service): Promise<void> {
    await this.plugins.betweenSwaps(() => this.#bringUp(this.#slots, service));
    if (this.#isClosed) return;
    this.#service = service;
    for (const slot of this.#slots) this.#supervise(slot);
  }

  /** Starts new threads beside the old ones, which then have `grace` to finish. If it rejects, the old ones serve on. */
  async renew(options: Renewable, settings: EngineSettings, grace: number): Promise<void> {
    // The ledger has room for two generations.
    await this.#draining;
    const [service, before] = [this.#service, this.#options];
    if (!service) throw new Error('the workers are not serving');
    this.#options = { ...before, ...options };
    const fresh = Array.from({ length: before.count }, (_, index) => this.#spawn(index, 0));
    this.#slots.push(...fresh);
    try {
      await this.plugins.betweenSwaps(() => this.#bringUp(fresh, { ...service, settings }));
    } catch (error) {
      this.#options = before;
      await this.#retire(fresh, 0);
      throw error;
    }
    if (this.#isClosed) return;
    this.#service = { ...service, settings };
    await this.#retire(
      this.#slots.filter((slot) => !fresh.includes(slot)),
      grace,
    );
    for (const slot of fresh) this.#supervise(slot);
  }

  /** Resolves once every thread serves the batch. A slow thread does not keep it from the others. */
  async apply(changes: readonly Change[]): Promise<void> {
    const applying = this.#slots.map(({ thread, state }) => (state === 'ended' ? undefined : thread.apply(changes)));
    // Other changes do not wait for a port.
    void this.#runtimePorts?.apply(changes);
    await Promise.all(applying);
  }

  /** The answers of the serving threads that give one in time. */
  async askAll<Name extends CallName>(name: Name, question: Question<Name>): Promise<Answer<Name>[]> {
    const answers: Answer<Name>[] = [];
    const asking = this.#slots
      .filter(({ state }) => state === 'serving')
      .map(async ({ thread }) => answers.push(await thread.call(name, question)));
    await within(ANSWER_TIME, Promise.allSettled(asking));
    return [...answers];
  }

  /** The first answer of any serving thread, for a question to which all know the answer. */
  async askAny<Name extends CallName>(name: Name, question: Question<Name>): Promise<Answer<Name>> {
    const serving = this.#slots.filter(({ state }) => state === 'serving');
    const asking = serving.map(async ({ thread }) => ({ answer: await thread.call(name, question) }));
    const first = await within(ANSWER_TIME, Promise.any(asking)).catch((error: AggregateError) => {
      throw error.errors[0] ?? new Error('no worker is serving');
    });
    if (!first) throw new Error('no worker answered in time');
    return first.answer;
  }

  /** The answer of one serving thread, for a question that has effects or is costly. The threads take turns. */
  async askOne<Name extends CallName>(name: Name, question: Question<Name>): Promise<Answer<Name>> {
    const serving = this.#slots.filter(({ state }) => state === 'serving');
    const slot = serving[this.#turn++ % serving.length];
    if (!slot) throw new Error('no worker is serving');
    const given = await within(
      ANSWER_TIME,
      slot.thread.call(name, question).then((answer) => ({ answer })),
    );
    if (!given) throw new Error('the worker did not answer in time');
    return given.answer;
  }

  /** To be merged. */
  metrics(): Promise<MetricsSnapshot[]> {
    return this.#threadMetrics.snapshots();
  }

  /** Stops accepting, and gives the requests in flight at most `grace` milliseconds. */
  async close(grace: number): Promise<void> {
    this.#isClosed = true;
    this.#runtimePorts?.stop();
    this.#service?.sockets.release();
    this.#service = undefined;
    const serving = this.#slots.filter(({ state }) => state === 'serving');
    for (const slot of this.#slots) if (slot.state === 'starting') slot.thread.stop('Portico is stopping');
    await within(
      grace + CLEANUP_TIME,
      Promise.allSettled([this.#draining, ...serving.map(({ thread }) => thread.call('drain', { grace }))]),
    );
    clearInterval(this.#watchdog);
    for (const { thread } of serving) thread.stop('Portico is stopping');
  }

  /** Resolves once the threads accept no more connections. */
  async #retire(slots: readonly Slot[], grace: number): Promise<void> {
    this.#slots = this.#slots.filter((slot) => !slots.includes(slot));
    const threads = slots.filter(({ state }) => state !== 'ended').map(({ thread }) => thread);
    for (const slot of slots) slot.state = 'ended';
    const drained = Promise.allSettled(threads.map((thread) => thread.call('drain', { grace })));
    this.#draining = within(grace + CLEANUP_TIME, drained).then(async () => {
      // Their counters carry on from this last reading.
      await this.#threadMetrics.snapshots();
      for (const thread of threads) {
        this.#threadMetrics.retire(thread);
        thread.stop('the settings were reloaded');
      }
      await within(TERMINATION_TIME, Promise.all(threads.map(({ ended }) => ended)));
    });
    // A thread takes calls in order, so any later answer shows that it has begun to drain.
    await within(ANSWER_TIME, Promise.allSettled(threads.map((thread) => thread.call('traffic', undefined))));
  }

  #spawn(index: number, failures: number): Slot {
    const { entry, log, write, scrape, logRelay, logLevel, memory, setup, count } = this.#options;
    const thread = new ServingThread({
      entry,
      log,
      write,
      scrape,
      logRelay,
      logLevel,
      memory,
      ledger: this.#ledger,
      setup,
      index,
      count,
    });
    return { index, thread, state: 'starting', startedAt: performance.now(), failures, heartbeat: 0, silentChecks: 0 };
  }

  async #bringUp(slots: readonly Slot[], { settings, sockets, entities }: Service): Promise<void> {
    const threads = slots.map(({ thread }) => thread);
    await Promise.all(threads.map((thread) => thread.call('configure', settings)));
    await Promise.all(threads.map((thread) => this.plugins.install(thread)));
    const table = entities();
    await Promise.all(threads.map((thread) => thread.seed(table)));
    // A replacement does not wait for this, since requests may be waiting for it.
    if (!this.#service && table.length >= LARGE_TABLE)
      await Promise.all([...threads.map((thread) => thread.call('shrinkHeap', undefined)), shrinkHeap()]);
    await sockets.attach(threads);
    await this.#openRuntimePorts(sockets, entities);
    for (const slot of slots) {
      if (slot.state !== 'starting') continue;
      slot.state = 'serving';
      this.#threadMetrics.add(slot.thread);
    }
  }

  #openRuntimePorts(sockets: ListeningSockets, entities: Service['entities']): Promise<void> | undefined {
    if (this.#isClosed) return undefined;
    if (this.#runtimePorts) return this.#runtimePorts.refresh();
    this.#runtimePorts = new RuntimePorts(sockets, this.#options.log, this.#options.metrics);
    return this.#runtimePorts.apply(entities());
  }

  #supervise(slot: Slot): void {
    void slot.thread.ended.then((cause) => this.#replace(slot, 'died', cause));
  }

  /** It counts checks rather than time, so that a pause of the whole process is not taken for a hang. */
  #checkHeartbeats(): void {
    const { hangTime } = this.#options;
    for (const slot of this.#slots) {
      const { heartbeat } = slot.thread;
      slot.silentChecks = heartbeat === slot.heartbeat ? slot.silentChecks + 1 : 0;
      slot.heartbeat = heartbeat;
      const allowed = slot.state === 'serving' ? hangTime : Math.max(hangTime, LEAST_START_TIME);
      if (slot.state === 'ended' || slot.silentChecks * CHECK_INTERVAL < allowed) continue;
      const cause = `it did not respond for ${allowed / 1000} s`;
      slot.thread.stop(cause);
      void this.#replace(slot, 'hung', cause);
    }
  }

  async #replace(slot: Slot, reason: 'died' | 'hung', cause: string): Promise<void> {
    if (slot.state === 'ended' || !this.#service) return;
    slot.state = 'ended';
    this.#threadMetrics.retire(slot.thread);
    this.#restarts.series(reason).value++;
    const failures = performance.now() - slot.startedAt < BACKOFF.forgottenAfter ? slot.failures : 0;
    const delay = failures === 0 ? 0 : Math.min(BACKOFF.first * 2 ** (failures - 1), BACKOFF.most);
    this.#options.log.error({ worker: slot.index, reason, cause, delayMs: delay }, 'a worker is being replaced');
    await within(TERMINATION_TIME, slot.thread.ended);
    this.#restartAfter(delay, slot.index, failures + 1);
  }

  #restartAfter(delay: number, index: number, failures: number): void {
    setTimeout(() => {
      this.#restart(index, failures).catch((err) => {
        this.#options.log.error({ err, worker: index }, 'a thread could not be created');
        this.#restartAfter(BACKOFF.most, index, failures);
      });
    }, delay);
  }

  async #restart(index: number, failures: number): Promise<void> {
    const service = this.#service;
    // A renewal may have filled the place meanwhile.
    if (!service || this.#slots[index]?.state !== 'ended') return;
    const slot = this.#spawn(index, failures);
    this.#slots[index] = slot;
    this.#supervise(slot);
    try {
      await this.plugins.betweenSwaps(() => this.#bringUp([slot], service));
      this.#options.log.info({ worker: index }, 'the new worker is serving');
    } catch (error) {
      slot.thread.stop(messageOf(error));
    }
  }
}
