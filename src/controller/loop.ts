// Runs the reconciler whenever the cache changes, and hands on what comes of it.
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from '../base/logger.ts';
import { within } from '../base/timers.ts';
import type { Change } from '../model/entity.ts';
import { keyOf } from '../model/resource.ts';
import type { Metrics } from '../sdk/metrics.ts';
import type { Source } from '../sources/source.ts';
import { LoopMetrics } from './loop-metrics.ts';
import type { ObjectReport, Reconciled, Reconciler } from './reconciler.ts';

interface LoopParts {
  source: Source;
  reconciler: Reconciler;
  /** Gets the changes that follow the first table. `apply` resolves once they serve. */
  target: { apply(changes: readonly Change[]): Promise<void> };
  log: Logger;
  metrics: Metrics;
}

type ReportListener = (reports: readonly ObjectReport[]) => void;

/** After a pass the loop rests for as long as the pass took, within these bounds, so that a burst gathers. */
const REST = { least: 5, most: 500 };
/** How long a change waits for the Pods of its new subset, holding up later changes. */
const POD_WAIT = 2000;
/** How long first fetches of secrets and nodes may hold up readiness, a change and later ones, and `settled`. */
const FETCH_WAIT = { start: 10_000, change: 250, settled: 2000 };
const CLOCK_TICK = 5000;

/** Two passes as one, with only the later word on each entity and object. */
function merge(first: Reconciled, second: Reconciled): Reconciled {
  const latest = <T>(items: T[], identify: (item: T) => string): T[] => [
    ...new Map(items.map((item) => [identify(item), item])).values(),
  ];
  return {
    changes: latest([...first.changes, ...second.changes], ({ kind, id }) => `${kind} ${id}`),
    reports: latest([...first.reports, ...second.reports], ({ resource }) => keyOf(resource)),
  };
}

export class ControlLoop {
  readonly #parts: LoopParts;
  readonly #metrics: LoopMetrics;
  readonly #listeners: ReportListener[] = [];
  #podNamespaces: ReadonlySet<string> = new Set();
  #serving: Promise<void> = Promise.resolve();
  #pass: Promise<void> | undefined;
  #clock: NodeJS.Timeout | undefined;
  #restUntil = 0;
  #isRunning = false;
  #isDirty = false;

  constructor(parts: LoopParts) {
    this.#parts = parts;
    this.#metrics = new LoopMetrics(parts.metrics, parts.reconciler);
    parts.reconciler.onDirty(() => {
      this.#isDirty = true;
      this.#schedule();
    });
  }

  /** The listener hears of every object after the first pass, and from then on of those with news. */
  onReports(listener: ReportListener): void {
    this.onPass((reports) => reports.length > 0 && listener(reports));
  }

  /** The same, but after every pass, even one with no news. */
  onPass(listener: ReportListener): void {
    this.#listeners.push(listener);
  }

  /** Resolves once the reconciler's `entities` are a complete first table. */
  async start(): Promise<void> {
    await this.#parts.source.start();
    const first = await this.#reconcileWithPods((listed) => listed);
    const { reports } = await this.#withFetched(first, FETCH_WAIT.start, new Set());
    this.#publish(reports);
    this.#isRunning = true;
    this.#clock = setInterval(() => this.#parts.reconciler.noteTime(), CLOCK_TICK).unref();
    this.#schedule();
  }

  /** Resolves once all that is in the cache now is being served, with the secrets and nodes that come promptly. */
  async settled(): Promise<void> {
    await this.#passed();
    const deadline = performance.now() + FETCH_WAIT.settled;
    while (await this.#awaitFetches(deadline, new Set())) await this.#passed();
    await this.#serving;
  }

  async stop(): Promise<void> {
    this.#isRunning = false;
    clearInterval(this.#clock);
    for (const values of Object.values(this.#parts.reconciler.remotes)) values.stop();
    await this.#parts.source.stop();
  }

  async #passed(): Promise<void> {
    const needsAnother = this.#isDirty;
    await this.#pass;
    if (needsAnother) await this.#pass;
  }

  #firstFetches(): Promise<void>[] {
    const { secrets, services } = this.#parts.reconciler.remotes;
    return [...secrets.firstFetches, ...services.firstFetches];
  }

  /** False if there was nothing to wait for, or no time left. */
  async #awaitFetches(deadline: number, ignored: ReadonlySet<Promise<void>>): Promise<boolean> {
    const fetches = this.#firstFetches().filter((one) => !ignored.has(one));
    const left = deadline - performance.now();
    if (fetches.length === 0 || left <= 0) return false;
    await within(left, Promise.all(fetches));
    return true;
  }

  /** Without this, what names a new secret or service would refuse its requests for a moment. */
  async #withFetched(first: Reconciled, time: number, ignored: ReadonlySet<Promise<void>>): Promise<Reconciled> {
    const deadline = performance.now() + time;
    let reconciled = first;
    while (await this.#awaitFetches(deadline, ignored)) {
      reconciled = merge(reconciled, await this.#reconcileWithPods((listed) => within(POD_WAIT, listed)));
    }
    return reconciled;
  }

  #schedule(): void {
    if (!this.#isRunning || !this.#isDirty || this.#pass) return;
    const rest = this.#restUntil - performance.now();
    this.#pass = (rest > 0 ? sleep(rest) : nextTurn())
      .then(() => (this.#isRunning ? this.#run() : undefined))
      .catch((err) => this.#parts.log.error({ err }, 'reconciling failed'))
      .finally(() => {
        this.#pass = undefined;
        this.#schedule();
      });
  }

  async #run(): Promise<void> {
    // A slow fetch holds up only the pass that started it.
    const earlier = new Set(this.#firstFetches());
    const first = await this.#reconcileWithPods((listed) => within(POD_WAIT, listed));
    const { changes, reports } = await this.#withFetched(first, FETCH_WAIT.change, earlier);
    // Not awaited: a thread that hangs must not keep later changes from the others.
    if (changes.length > 0) this.#serving = this.#parts.target.apply(changes);
    // The changes leave first, since a listener may be slow.
    if (reports.length > 0) await nextTurn();
    this.#publish(reports);
  }

  /** Without the labels of its Pods, a subset would be served with no nodes for a moment. */
  async #reconcileWithPods(wait: (listed: Promise<void>) => Promise<void>): Promise<Reconciled> {
    const first = this.#reconcile();
    const [before, wanted] = [this.#podNamespaces, this.#parts.reconciler.podNamespaces()];
    if (wanted.size === before.size && [...wanted].every((namespace) => before.has(namespace))) return first;
    this.#podNamespaces = wanted;
    await wait(this.#parts.source.wantPods(wanted)).catch((err) => {
      this.#parts.log.error({ err }, 'Pods could not be watched');
    });
    const second = this.#reconcile();
    // The second pass may have taken in a subset of yet another namespace.
    this.#isDirty = true;
    return merge(first, second);
  }

  #reconcile(): Reconciled {
    this.#isDirty = false;
    const started = performance.now();
    const reconciled = this.#parts.reconciler.reconcile();
    const took = performance.now() - started;
    this.#restUntil = started + took + Math.min(Math.max(took, REST.least), REST.most);
    this.#metrics.countPass(took, reconciled.reports);
    return reconciled;
  }

  #publish(reports: readonly ObjectReport[]): void {
    for (const listener of this.#listeners) {
      try {
        listener(reports);
      } catch (err) {
        this.#parts.log.error({ err }, 'a listener for reports failed');
      }
    }
  }
}
