import {
  type Context,
  type Distribution,
  type Family,
  type Getter,
  type PluginHost,
  type Tally,
  variable,
  variableText,
} from '../../../sdk/index.ts';
import { responseSource } from '../../kit/request-stats.ts';
import { type Attributes, LABELS, type Metadata, type MetricName } from './options.ts';
import { SeriesTracker, type Slot } from './series-tracker.ts';
import { type Branch, SlotCache } from './slot-cache.ts';

interface Metric<Series> {
  readonly name: MetricName;
  readonly tracker: SeriesTracker<Series>;
  readonly extras: readonly Getter[];
}

const LONGEST_EXTRA_VALUE = 128;
const NO_ROUTE = {};
const bytesSent = variable('bytes_sent');
const balancerIp = variable('balancer_ip');

const extraValue = (read: Getter, ctx: Context): string => variableText(read(ctx)).slice(0, LONGEST_EXTRA_VALUE);

function labelsOf(ctx: Context, prefersName: boolean): Record<string, string | undefined> {
  const { route, service } = ctx;
  return {
    route: (prefersName && route?.value.name) || route?.id,
    service: (prefersName && service?.value.name) || service?.id,
    matched_uri: ctx.matchedPath,
    matched_host: ctx.matchedHost,
    consumer: ctx.identity?.consumer.username,
    node: variableText(balancerIp(ctx)),
    request_type: 'traditional_http',
    response_source: responseSource(ctx),
  };
}

/** One thread's metrics by route, shared by every configuration of the plugin. */
export class HttpMetrics {
  readonly #host: PluginHost<Metadata, Attributes>;
  readonly #status: Metric<Tally>;
  readonly #latency: Metric<Distribution>;
  readonly #bandwidth: Metric<Tally>;
  readonly #byId = new SlotCache();
  readonly #byName = new SlotCache();
  #lastCounted: Context | undefined;

  constructor(host: PluginHost<Metadata, Attributes>) {
    const { metrics, attributes } = host;
    this.#host = host;
    this.#status = this.#metric('http_status', undefined, (labels) =>
      metrics.counter({ name: 'apisix_http_status', help: 'Requests, by status.', labels: ['code', ...labels] }),
    );
    this.#latency = this.#metric('http_latency', ['request', 'apisix', 'upstream'], (labels) =>
      metrics.histogram({
        name: 'apisix_http_latency',
        help: 'Milliseconds for the whole request, in the gateway, and at the backend.',
        labels: ['type', ...labels],
        buckets: attributes.default_buckets,
      }),
    );
    this.#bandwidth = this.#metric('bandwidth', ['ingress', 'egress'], (labels) =>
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
    common = cache.step(common, proxy.node);

    let at = cache.step(common, ctx.matchedPath);
    at = cache.step(at, ctx.matchedHost);
    at = cache.step(at, responseSource(ctx));
    at = descend(cache, cache.step(at, response.status), this.#status.extras, ctx);
    at.status ??= this.#slot(this.#status, ctx, prefersName, [String(response.status)]);
    at.status.isUsed = true;
    add(at.status.series[0], 1);

    at = descend(cache, common, this.#latency.extras, ctx);
    at.latency ??= this.#slot(this.#latency, ctx, prefersName, []);
    at.latency.isUsed = true;
    const { series } = at.latency;
    const { elapsed } = ctx;
    const atBackend = proxy.responseTime;
    series[0]?.observe(elapsed);
    series[1]?.observe(Math.max(0, elapsed - (atBackend ?? 0)));
    if (atBackend !== undefined) series[2]?.observe(atBackend);

    at = descend(cache, common, this.#bandwidth.extras, ctx);
    at.bandwidth ??= this.#slot(this.#bandwidth, ctx, prefersName, []);
    at.bandwidth.isUsed = true;
    add(at.bandwidth.series[0], ctx.request.bytesReceived);
    add(at.bandwidth.series[1], Number(bytesSent(ctx)));
  }

  #metric<Series>(
    name: MetricName,
    kinds: string[] | undefined,
    make: (labels: string[]) => Family<Series>,
  ): Metric<Series> {
    const { attributes, gateway, shared } = this.#host;
    const { expire, extra_labels } = attributes.metrics[name];
    const extras = new Map(extra_labels.flatMap((pair) => Object.entries(pair)));
    const tracker = new SeriesTracker({
      name,
      family: make([...LABELS[name], ...extras.keys()]),
      kinds,
      openLabels: extras.size,
      expireMs: expire * 1000,
      gateway,
      shared,
    });
    return { name, tracker, extras: Array.from(extras.values(), (reference) => variable(reference.slice(1))) };
  }

  #slot<Series>(
    { name, tracker, extras }: Metric<Series>,
    ctx: Context,
    prefersName: boolean,
    first: string[],
  ): Slot<Series> {
    const labels = labelsOf(ctx, prefersName);
    for (const label of this.#host.metadata()?.disabled_labels?.[name] ?? []) labels[label] = undefined;
    const values = [
      ...LABELS[name].map((label) => labels[label] ?? ''),
      ...extras.map((read) => extraValue(read, ctx)),
    ];
    const route = (labels.route && ctx.route?.id) ?? '';
    return tracker.slotFor([...first, ...values], { route, consumer: labels.consumer ?? '' });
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
