import type { Context, Distribution, Tally } from '../../../sdk/index.ts';
import type { MetricName } from './options.ts';
import { type Host, RouteMetric } from './route-metric.ts';

/** One thread's metrics of ai-cache, from the variables that it sets. */
export class AiCacheMetrics {
  readonly #byStatus: ReadonlyMap<unknown, RouteMetric<Tally>>;
  readonly #latency: RouteMetric<Distribution>;

  constructor(host: Host) {
    const { metrics, attributes } = host;
    const counter = (name: MetricName, help: string, ...first: string[]): RouteMetric<Tally> =>
      new RouteMetric(host, name, undefined, (labels) =>
        metrics.counter({ name: `apisix_${name}`, help, labels: [...first, ...labels] }),
      );
    this.#byStatus = new Map([
      ['HIT', counter('ai_cache_hits_total', 'Requests that ai-cache answered.', 'layer')],
      ['MISS', counter('ai_cache_misses_total', 'Requests for which ai-cache had no reply.')],
      ['BYPASS', counter('ai_cache_bypasses_total', 'Requests to models that went past ai-cache.')],
    ]);
    this.#latency = new RouteMetric(host, 'ai_cache_embedding_latency', undefined, (labels) =>
      metrics.histogram({
        name: 'apisix_ai_cache_embedding_latency',
        help: "Milliseconds that ai-cache waited for a question's vector.",
        labels,
        buckets: attributes.ai_cache_embedding_latency_buckets,
      }),
    );
    metrics.beforeScrape(() => {
      for (const { tracker } of [...this.#byStatus.values(), this.#latency]) tracker.sweep(Date.now());
    });
  }

  count(ctx: Context, prefersName: boolean): void {
    const status = ctx.var('ai_cache_status');
    const layer = status === 'HIT' ? [String(ctx.var('ai_cache_hit_layer'))] : [];
    for (const tally of this.#byStatus.get(status)?.slot(ctx, prefersName, layer).series ?? []) tally.value++;
    const latency = ctx.var('ai_cache_embedding_latency');
    if (typeof latency === 'number') this.#latency.slot(ctx, prefersName).series[0]?.observe(latency);
  }
}
