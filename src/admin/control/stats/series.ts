// The counts of one route, one backend or the whole gateway over the last steps of time.
import { BUCKETS, CLIENT_ERRORS, ROW_LENGTH, SERVER_ERRORS } from '../../../engine/stats/counts.ts';
import type { Figures } from '../views.ts';

/** Interpolates within a bucket, as Prometheus does. */
function quantile(share: number, row: Uint32Array, requests: number): number | undefined {
  let rank = share * requests;
  for (let bucket = 0; bucket < BUCKETS; bucket++) {
    const count = row[bucket] ?? 0;
    const [lower, upper] = [Math.floor(2 ** (bucket - 1)), 2 ** bucket];
    if (count > 0 && rank <= count) return Math.round((lower + ((upper - lower) * rank) / count) * 10) / 10;
    rank -= count;
  }
  return undefined;
}

export function figuresOf(row: Uint32Array): Figures {
  const requests = row.subarray(0, BUCKETS).reduce((sum, count) => sum + count, 0);
  const [p50, p95, p99] = [0.5, 0.95, 0.99].map((share) => quantile(share, row, requests));
  return { requests, clientErrors: row[CLIENT_ERRORS] ?? 0, serverErrors: row[SERVER_ERRORS] ?? 0, p50, p95, p99 };
}

function addRow(to: Uint32Array, row: Uint32Array, sign: 1 | -1): void {
  for (let at = 0; at < ROW_LENGTH; at++) to[at] = (to[at] ?? 0) + sign * (row[at] ?? 0);
}

/** A ring of rows, one for each step, and then their sum. */
export class Series {
  readonly #steps: number;
  readonly #rows: Uint32Array;

  constructor(steps: number) {
    this.#steps = steps;
    this.#rows = new Uint32Array((steps + 1) * ROW_LENGTH);
  }

  get sum(): Uint32Array {
    return this.#rows.subarray(this.#steps * ROW_LENGTH);
  }

  get isEmpty(): boolean {
    return this.sum.every((count) => count === 0);
  }

  at(step: number): Uint32Array {
    const start = (step % this.#steps) * ROW_LENGTH;
    return this.#rows.subarray(start, start + ROW_LENGTH);
  }

  add(step: number, row: Uint32Array): void {
    addRow(this.at(step), row, 1);
    addRow(this.sum, row, 1);
  }

  /** Forgets the oldest step, whose place this one takes. */
  begin(step: number): void {
    addRow(this.sum, this.at(step), -1);
    this.at(step).fill(0);
  }
}
