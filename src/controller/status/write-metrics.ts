// Metrics and log lines for writes.
import { messageOf } from '../../base/json.ts';
import type { Logger } from '../../base/logger.ts';
import { hasStatus, KubeError } from '../../kube/client.ts';
import type { Family, Metrics, Tally } from '../../sdk/metrics.ts';
import { describeKey } from '../../translate/core/ids.ts';

type Written = 'status' | 'event';

const QUIET_TIME = 60_000;

export class WriteMetrics {
  readonly #log: Logger;
  readonly #writes: Family<Tally>;
  readonly #repairs: Tally;
  /** By kind of trouble, of which there are few. */
  readonly #quietUntil = new Map<string, number>();

  constructor(log: Logger, metrics: Metrics, waiting: () => number) {
    this.#log = log;
    this.#writes = metrics.counter({
      name: 'portico_status_writes_total',
      help: 'Writes of statuses and Events.',
      labels: ['what', 'result'],
    });
    this.#repairs = metrics
      .counter({ name: 'portico_status_overwritten_total', help: 'Statuses that somebody else has overwritten.' })
      .series();
    const queued = metrics
      .gauge({ name: 'portico_status_queue_length', help: 'Objects whose status or Event is waiting to be written.' })
      .series();
    metrics.beforeScrape(() => {
      queued.value = waiting();
    });
  }

  succeeded(what: Written): void {
    this.#writes.series(what, 'ok').value++;
  }

  failed(what: Written, key: string, error: unknown): void {
    // The object has been edited or deleted meanwhile.
    const isConflict = hasStatus(error, 409, 404);
    this.#writes.series(what, isConflict ? 'conflict' : 'error').value++;
    const message = `cannot write ${what === 'status' ? 'a status' : 'an Event'}`;
    if (!isConflict) this.#warn(key, message, messageOf(error), error instanceof KubeError ? error.status : 0);
  }

  overwritten(key: string, times: number): void {
    this.#repairs.value++;
    if (times > 1)
      this.#warn(key, 'a status keeps being overwritten', 'another controller may serve the same class', 0);
  }

  #warn(key: string, message: string, cause: string, status: number): void {
    const trouble = `${message} ${status}`;
    if (performance.now() < (this.#quietUntil.get(trouble) ?? 0)) return;
    this.#quietUntil.set(trouble, performance.now() + QUIET_TIME);
    this.#log.warn({ object: describeKey(key), cause }, message);
  }
}
