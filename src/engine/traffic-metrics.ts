import type { ListenerInfo } from '../sdk/context.ts';
import type { ThreadTraffic } from '../sdk/gateway.ts';
import type { Distribution, Family, Tally } from '../sdk/metrics.ts';
import type { MetricRegistry } from './state/metric-registry.ts';
import type { FinishedRequest, StatsRecorder } from './stats/recorder.ts';

const DURATION_BUCKETS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30];

/** One thread's counts since it started. */
export interface TrafficTotals {
  requests: number;
  clientErrors: number;
  serverErrors: number;
  inFlight: number;
  connections: number;
  /** Upper bounds in seconds. `durations` has the requests in each, and then those above the last. */
  bounds: readonly number[];
  durations: number[];
}

/** The metrics that are always on. The `prometheus` plugin adds those by route. */
export class TrafficMetrics {
  readonly inFlight: Tally;
  readonly connections: Tally;
  readonly refusedConnections: Tally;
  readonly handledConnections: Tally;
  readonly #requests: Family<Tally>;
  readonly #byStatus = new Map<number, Tally>();
  readonly #duration: Distribution & { readonly counts: readonly number[] };
  readonly #failures: Family<Tally>;
  readonly #http2Faults: Family<Tally>;
  readonly #metrics: MetricRegistry;
  readonly #byListener: Family<Tally>;
  /** Tallies by status. A listener that comes back has a new key, and so new series. */
  readonly #listenerTallies = new WeakMap<ListenerInfo, Map<number, Tally>>();
  readonly #stats: StatsRecorder | undefined;

  constructor(metrics: MetricRegistry, stats?: StatsRecorder) {
    this.#stats = stats;
    this.inFlight = metrics.gauge({ name: 'portico_requests_in_flight', help: 'Requests being served.' }).series();
    this.connections = metrics.gauge({ name: 'portico_connections', help: 'Open client connections.' }).series();
    this.handledConnections = metrics
      .counter({ name: 'portico_connections_total', help: 'Client connections that were accepted.' })
      .series();
    this.refusedConnections = metrics
      .counter({
        name: 'portico_connections_refused_total',
        help: 'Connections closed at once for being over the limit.',
      })
      .series();
    this.#requests = metrics.counter({
      name: 'portico_requests_total',
      help: 'Requests served, by status.',
      labels: ['code'],
    });
    this.#duration = metrics
      .histogram({
        name: 'portico_request_duration_seconds',
        help: "Request latency, from the request's headers to the end of the response.",
        buckets: DURATION_BUCKETS,
      })
      .series();
    this.#failures = metrics.counter({
      name: 'portico_backend_failures_total',
      help: 'Failed attempts to call a backend.',
      labels: ['kind'],
    });
    this.#http2Faults = metrics.counter({
      name: 'portico_http2_connections_ended_total',
      help: 'HTTP/2 connections that were ended because the peer broke the protocol or passed a bound.',
      labels: ['peer', 'reason'],
    });
    this.#metrics = metrics;
    this.#byListener = metrics.counter({
      name: 'portico_listener_requests_total',
      help: 'Requests and stream sessions that Gateway listeners served, by status.',
      labels: ['listener', 'code'],
    });
  }

  /** The series of listeners that are gone are dropped before each scrape. */
  keepListeners(exists: (id: string) => boolean): void {
    this.#metrics.beforeScrape(() => this.#byListener.remove(([id = '']) => id !== 'other' && !exists(id)));
  }

  countOnListener(listener: ListenerInfo, status: number): void {
    let tallies = this.#listenerTallies.get(listener);
    if (tallies === undefined) {
      tallies = new Map();
      this.#listenerTallies.set(listener, tallies);
    }
    let tally = tallies.get(status);
    if (tally === undefined) {
      tally = this.#byListener.series(listener.id, String(status));
      tallies.set(status, tally);
    }
    tally.value++;
  }

  countRequest(ctx: FinishedRequest): void {
    const { elapsed, listener } = ctx;
    const { status } = ctx.response;
    if (listener !== undefined) this.countOnListener(listener, status);
    let tally = this.#byStatus.get(status);
    if (tally === undefined) {
      tally = this.#requests.series(String(status));
      this.#byStatus.set(status, tally);
    }
    tally.value++;
    this.#duration.observe(elapsed / 1000);
    this.#stats?.count(ctx, status, elapsed);
  }

  totals(): TrafficTotals {
    const between = (least: number, below: number): number =>
      [...this.#byStatus].reduce((sum, [code, { value }]) => (code >= least && code < below ? sum + value : sum), 0);
    return {
      requests: between(0, 1000),
      clientErrors: between(400, 500),
      serverErrors: between(500, 600),
      inFlight: this.inFlight.value,
      connections: this.connections.value,
      bounds: DURATION_BUCKETS,
      durations: [...this.#duration.counts],
    };
  }

  counts(): ThreadTraffic {
    let finishedRequests = 0;
    for (const { value } of this.#byStatus.values()) finishedRequests += value;
    return {
      openConnections: this.connections.value,
      handledConnections: this.handledConnections.value,
      refusedConnections: this.refusedConnections.value,
      requestsInFlight: this.inFlight.value,
      finishedRequests,
    };
  }

  countHttp2Fault(peer: string, reason: string): void {
    this.#http2Faults.series(peer, reason).value++;
  }

  countFailure(kind: string): void {
    this.#failures.series(kind).value++;
  }
}
