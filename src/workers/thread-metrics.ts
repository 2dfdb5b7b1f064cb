import { within } from '../base/timers.ts';
import { type MetricsSnapshot, mergeSnapshots } from '../engine/state/metric-registry.ts';
import type { ServingThread } from './thread.ts';

/** A thread that takes longer is represented by its previous answer. */
const ANSWER_TIME = 2000;
const MOST_RETIRED_SERIES = 50_000;

/** The metrics of all serving threads, past and present, so that no counter goes backwards. */
export class ThreadMetrics {
  readonly #latest = new Map<ServingThread, MetricsSnapshot>();
  readonly #asking = new Set<ServingThread>();
  #retired: MetricsSnapshot = [];

  add(thread: ServingThread): void {
    this.#latest.set(thread, []);
  }

  /** Keeps what the thread had counted at the last scrape. */
  retire(thread: ServingThread): void {
    const counted = (this.#latest.get(thread) ?? []).filter(({ type }) => type !== 'gauge');
    this.#latest.delete(thread);
    this.#retired = mergeSnapshots([this.#retired, counted]);
    for (const { series } of this.#retired) series.splice(MOST_RETIRED_SERIES);
  }

  /** To be merged. */
  async snapshots(): Promise<MetricsSnapshot[]> {
    const idle = [...this.#latest.keys()].filter((thread) => !this.#asking.has(thread));
    await within(ANSWER_TIME, Promise.allSettled(idle.map((thread) => this.#ask(thread))));
    return [...this.#latest.values(), this.#retired];
  }

  async #ask(thread: ServingThread): Promise<void> {
    this.#asking.add(thread);
    const snapshot = await thread.call('metrics', undefined).finally(() => this.#asking.delete(thread));
    if (this.#latest.has(thread)) this.#latest.set(thread, snapshot);
  }
}
