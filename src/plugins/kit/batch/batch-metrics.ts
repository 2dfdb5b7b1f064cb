import type { Family, Metrics, Tally } from '../../../sdk/index.ts';
import { Budget, threadBudgetBytes } from './budget.ts';

type DropReason = 'full' | 'failed' | 'closed';

export interface Queue {
  readonly name: string;
  readonly routeId: string;
  /** The gateway's address at which a logger's first request arrived. */
  readonly serverAddress: string;
  readonly pendingEntries: number;
}

const byThread = new WeakMap<Metrics, BatchMetrics>();

/** What all the queues of one thread hold, and what became of their entries. */
export class BatchMetrics {
  /** The queues that hold entries. */
  readonly queues = new Set<Queue>();
  readonly budget = new Budget(threadBudgetBytes());
  readonly #sent: Family<Tally>;
  readonly #dropped: Family<Tally>;

  static of(metrics: Metrics): BatchMetrics {
    const known = byThread.get(metrics) ?? new BatchMetrics(metrics);
    byThread.set(metrics, known);
    return known;
  }

  private constructor(metrics: Metrics) {
    this.#sent = metrics.counter({
      name: 'portico_batch_entries_sent_total',
      help: 'Log entries and spans that were delivered.',
      labels: ['plugin'],
    });
    this.#dropped = metrics.counter({
      name: 'portico_batch_entries_dropped_total',
      help: 'Log entries and spans that were dropped.',
      labels: ['plugin', 'reason'],
    });
    const pending = metrics.gauge({
      name: 'apisix_batch_process_entries',
      help: 'Entries that wait to be delivered.',
      labels: ['name', 'route_id', 'server_addr'],
    });
    metrics.beforeScrape(() => {
      pending.remove(() => true);
      for (const { name, routeId, serverAddress, pendingEntries } of this.queues)
        pending.series(name, routeId, serverAddress).value += pendingEntries;
    });
  }

  /** They start at 0, so that a rate shows the first drop. */
  talliesFor(plugin: string): Record<DropReason | 'sent', Tally> {
    const dropped = (reason: DropReason): Tally => this.#dropped.series(plugin, reason);
    return {
      sent: this.#sent.series(plugin),
      full: dropped('full'),
      failed: dropped('failed'),
      closed: dropped('closed'),
    };
  }
}
