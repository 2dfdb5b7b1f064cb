import { type Context, type Distribution, type Getter, type Tally, variable } from '../../../sdk/index.ts';
import { llmStats } from '../../../sdk/internal.ts';
import { responseSource } from '../../kit/request-stats.ts';
import { llmLabelsOf } from './llm-labels.ts';
import { LlmMetrics } from './llm-metrics.ts';
import { extraValue, type Host, RouteMetric } from './route-metric.ts';
import { type Branch, SlotCache } from './slot-cache.ts';

const NO_ROUTE = {};
const bytesSent = variable('bytes_sent');

/** One thread's metrics by route, shared by every configuration of the plugin. */
export class HttpMetrics {
  readonly llm: LlmMetrics;
  readonly #status: RouteMetric<Tally>;
  readonly #latency: RouteMetric<Distribution>;
  readonly #bandwidth: RouteMetric<Tally>;
  readonly #byId = new SlotCache();
  readonly #byName = new SlotCache();
  #lastCounted: Context | undefined;

  constructor(host: Host) {
    const { metrics, attributes } = host;
    this.llm = new LlmMetrics(host);
    this.#status = new RouteMetric(host, 'http_status', undefined, (labels) =>
      metrics.counter({ name: 'apisix_http_status', help: 'Requests, by status.', labels: ['code', ...labels] }),
    );
    this.#latency = new RouteMetric(host, 'http_latency', ['request', 'apisix', 'upstream'], (labels) =>
      metrics.histogram({
        name: 'apisix_http_latency',
        help: 'Milliseconds for the whole request, in the gateway, and at the backend.',
        labels: ['type', ...labels],
        buckets: attributes.default_buckets,
      }),
    );
    this.#bandwidth = new RouteMetric(host, 'bandwidth', ['ingress', 'egress'], (labels) =>
      metrics.counter({
        name: 'apisix_bandwidth',
        help: 'Bytes from clients and to them.',
        labels: ['type', ...labels],
      }),
    );
    metrics.beforeScrape(() => {
      const now = Date.now();
      const swept = [this.#status, this.#latency, this.#bandwidth].map(({ tracker }) => tracker.sweep(now));
      if (swept.includes(true)) this.forgetSlots();
    });
  }

  forgetSlots(): void {
    this.#byId.clear();
    this.#byName.clear();
  }

  count(ctx: Context, prefersName: boolean): void {
    // Two global rules may hold the plugin. A request's log phases run back to back.
    if (ctx === this.#lastCounted) return;
    this.#lastCounted = ctx;
    const { proxy, response } = ctx;
    const cache = prefersName ? this.#byName : this.#byId;
    let common = cache.root(ctx.route ?? NO_ROUTE);
    common = cache.step(common, ctx.service);
    common = cache.step(common, ctx.identity?.consumer.username);
    const stats = llmStats.get(ctx);
    common = cache.step(common, stats ? JSON.stringify(llmLabelsOf(ctx)) : proxy.node);
    if (stats) this.llm.count(ctx, stats, prefersName);

    let at = cache.step(common, ctx.matchedPath);
    at = cache.step(at, ctx.matchedHost);
    at = cache.step(at, responseSource(ctx));
    at = descend(cache, cache.step(at, response.status), this.#status.extras, ctx);
    at.status ??= this.#status.slot(ctx, prefersName, [String(response.status)]);
    at.status.isUsed = true;
    add(at.status.series[0], 1);

    at = descend(cache, common, this.#latency.extras, ctx);
    at.latency ??= this.#latency.slot(ctx, prefersName);
    at.latency.isUsed = true;
    const { series } = at.latency;
    const { elapsed } = ctx;
    const atBackend = proxy.responseTime;
    series[0]?.observe(elapsed);
    series[1]?.observe(Math.max(0, elapsed - (atBackend ?? 0)));
    if (atBackend !== undefined) series[2]?.observe(atBackend);

    at = descend(cache, common, this.#bandwidth.extras, ctx);
    at.bandwidth ??= this.#bandwidth.slot(ctx, prefersName);
    at.bandwidth.isUsed = true;
    add(at.bandwidth.series[0], ctx.request.bytesReceived);
    add(at.bandwidth.series[1], Number(bytesSent(ctx)));
  }
}

function descend(cache: SlotCache, from: Branch, extras: readonly Getter[], ctx: Context): Branch {
  let at = from;
  for (const read of extras) at = cache.step(at, extraValue(read, ctx));
  return at;
}

function add(tally: Tally | undefined, amount: number): void {
  if (tally !== undefined) tally.value += amount;
}
