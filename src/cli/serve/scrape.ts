// Metrics in Prometheus's text format.
import type { Registry } from 'prom-client';
import type { WorkerPool } from '../../engine/threads/pool.ts';
import { type FamilySnapshot, type MetricRegistry, mergeSnapshots } from '../../sdk/metric-registry.ts';

const escapeHelp = (text: string): string => text.replaceAll('\\', '\\\\').replaceAll('\n', '\\n');
const escapeLabel = (text: string): string => escapeHelp(text).replaceAll('"', '\\"');
const braced = (pairs: string[]): string => (pairs.length === 0 ? '' : `{${pairs.join(',')}}`);

function formatNumber(value: number): string {
  return Math.abs(value) === Number.POSITIVE_INFINITY ? `${value < 0 ? '-' : '+'}Inf` : String(value);
}

export function formatFamily({ type, name, help, labels, buckets, series }: FamilySnapshot): string {
  let text = `# HELP ${name} ${escapeHelp(help)}\n# TYPE ${name} ${type}\n`;
  for (const { labelValues, value, counts } of series) {
    const pairs = labels.map((label, index) => `${label}="${escapeLabel(labelValues[index] ?? '')}"`);
    if (type !== 'histogram') {
      text += `${name}${braced(pairs)} ${formatNumber(value)}\n`;
      continue;
    }
    let total = 0;
    for (const [bucket, count] of counts.entries()) {
      total += count;
      text += `${name}_bucket${braced([...pairs, `le="${buckets[bucket] ?? '+Inf'}"`])} ${total}\n`;
    }
    text += `${name}_sum${braced(pairs)} ${formatNumber(value)}\n${name}_count${braced(pairs)} ${total}\n`;
  }
  return text;
}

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
