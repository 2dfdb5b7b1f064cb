// The metrics of the whole process.
import type { Registry } from 'prom-client';
import { type MetricRegistry, mergeSnapshots } from '../../engine/state/metric-registry.ts';
import { formatFamily } from '../../engine/state/metric-text.ts';
import type { WorkerPool } from '../../workers/pool.ts';

async function measureProcess(): Promise<Registry> {
  const { collectDefaultMetrics, Registry } = await import('prom-client');
  const register = new Registry();
  // The default would wake the main thread a hundred times a second.
  collectDefaultMetrics({ register, eventLoopMonitoringPrecision: 100 });
  return register;
}

/** Returns a function that gives the metrics of the whole process. Scrapes that overlap share one result. */
export function createScraper(own: MetricRegistry, pool: WorkerPool): () => Promise<string> {
  let processMetrics: Promise<Registry> | undefined;
  let running: Promise<string> | undefined;
  async function scrape(): Promise<string> {
    processMetrics ??= measureProcess();
    const [threads, registry] = await Promise.all([pool.metrics(), processMetrics]);
    const families = mergeSnapshots([own.snapshot(), ...threads]);
    return families.map(formatFamily).join('') + (await registry.metrics());
  }
  return () => {
    running ??= scrape().finally(() => {
      running = undefined;
    });
    return running;
  };
}
