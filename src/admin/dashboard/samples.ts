// From two readings of the gateway's counters to rates and latencies.
import type { Traffic } from '../control/views.ts';

export interface Sample {
  time: number;
  /** Per second. */
  requests: number;
  clientErrors: number;
  serverErrors: number;
  /** In milliseconds. Absent if no request ended. */
  p50: number | undefined;
  p95: number | undefined;
  p99: number | undefined;
}

/** Interpolates within a bucket, as Prometheus does. */
function quantile(share: number, bounds: readonly number[], counts: readonly number[]): number | undefined {
  let rank = share * counts.reduce((sum, count) => sum + count, 0);
  for (const [bucket, count] of counts.entries()) {
    const lower = bounds[bucket - 1] ?? 0;
    if (count > 0 && rank <= count) return (lower + (((bounds[bucket] ?? lower) - lower) * rank) / count) * 1000;
    rank -= count;
  }
  return undefined;
}

/** Nothing if the two cannot be compared, as when a worker restarted between them. */
export function sampleBetween(before: Traffic, after: Traffic): Sample | undefined {
  const seconds = (after.time - before.time) / 1000;
  const counts = after.durations.map((count, bucket) => count - (before.durations[bucket] ?? 0));
  const rate = (name: 'requests' | 'clientErrors' | 'serverErrors'): number => (after[name] - before[name]) / seconds;
  const rates = { requests: rate('requests'), clientErrors: rate('clientErrors'), serverErrors: rate('serverErrors') };
  const hasFallen = [...counts, ...Object.values(rates)].some((value) => value < 0);
  if (seconds <= 0 || hasFallen || before.workers !== after.workers) return undefined;
  const [p50, p95, p99] = [0.5, 0.95, 0.99].map((share) => quantile(share, after.bounds, counts));
  return { time: after.time, ...rates, p50, p95, p99 };
}
