import type { Context, Distribution, Tally } from '../../../sdk/index.ts';
import { type LlmStats, llmStats } from '../../../sdk/internal.ts';
import { AiCacheMetrics } from './ai-cache-metrics.ts';
import { type Host, RouteMetric } from './route-metric.ts';

interface TokenMetrics {
  readonly kind: 'prompt' | 'completion';
  readonly total: RouteMetric<Tally>;
  readonly spread: RouteMetric<Distribution>;
}

function tokenMetrics(host: Host, kind: TokenMetrics['kind']): TokenMetrics {
  const { metrics, attributes } = host;
  const name = `llm_${kind}_tokens` as const;
  const buckets = attributes[`${name}_buckets`];
  return {
    kind,
    total: new RouteMetric(host, name, undefined, (labels) =>
      metrics.counter({ name: `apisix_${name}`, help: `Tokens of ${kind}s.`, labels }),
    ),
    spread: new RouteMetric(host, `${name}_dist`, undefined, (labels) =>
      metrics.histogram({ name: `apisix_${name}_dist`, help: `Tokens of each ${kind}.`, labels, buckets }),
    ),
  };
}

/** One thread's metrics of requests to language models. */
export class LlmMetrics {
  readonly #latency: RouteMetric<Distribution>;
  readonly #active: RouteMetric<Tally>;
  readonly #tokens: readonly TokenMetrics[];
  readonly #cache: AiCacheMetrics;
  /** Two global rules may hold the plugin. */
  readonly #begun = new WeakSet<LlmStats>();

  constructor(host: Host) {
    const { metrics, attributes } = host;
    this.#latency = new RouteMetric(host, 'llm_latency', undefined, (labels) =>
      metrics.histogram({
        name: 'apisix_llm_latency',
        help: "Milliseconds to the end of a model's reply, and to the first token of a stream.",
        labels: ['type', ...labels],
        buckets: attributes.llm_latency_buckets,
      }),
    );
    this.#active = new RouteMetric(host, 'llm_active_connections', undefined, (labels) =>
      metrics.gauge({ name: 'apisix_llm_active_connections', help: 'Calls to models that are under way.', labels }),
    );
    this.#tokens = [tokenMetrics(host, 'prompt'), tokenMetrics(host, 'completion')];
    this.#cache = new AiCacheMetrics(host);
    const all = [this.#latency, this.#active, ...this.#tokens.flatMap(({ total, spread }) => [total, spread])];
    metrics.beforeScrape(() => {
      for (const { tracker } of all) tracker.sweep(Date.now());
    });
  }

  begin(ctx: Context, prefersName: boolean): void {
    const stats = llmStats.get(ctx);
    if (stats === undefined || this.#begun.has(stats)) return;
    this.#begun.add(stats);
    for (const gauge of this.#active.slot(ctx, prefersName).series) {
      gauge.value++;
      ctx.defer(() => gauge.value--);
    }
  }

  count(ctx: Context, { meter, isStream }: LlmStats, prefersName: boolean): void {
    const { firstTokenTime, usage } = meter;
    this.#cache.count(ctx, prefersName);
    if (firstTokenTime !== undefined && ctx.response.status < 400) {
      this.#latency.slot(ctx, prefersName, ['total']).series[0]?.observe(meter.duration);
      if (isStream) this.#latency.slot(ctx, prefersName, ['ttft']).series[0]?.observe(firstTokenTime);
    }
    if (usage === undefined) return;
    for (const { kind, total, spread } of this.#tokens) {
      for (const tally of total.slot(ctx, prefersName).series) tally.value += usage[kind];
      spread.slot(ctx, prefersName).series[0]?.observe(usage[kind]);
    }
  }
}
