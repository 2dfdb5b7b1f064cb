import type { Distribution, Family, Metrics, Tally } from '../../../../sdk/metrics.ts';
import type { RedisCall } from './conversation.ts';

/** For each route. Clients choose the names, so further ones and odd ones count as `other`. */
const MOST_COMMAND_NAMES = 256;
const COMMAND_NAME = /^[a-z][\w.-]{0,31}$/;
const BUCKETS = [0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1];

interface Series {
  readonly total: Tally;
  readonly latency: Distribution;
}

/** One thread's metrics of Redis commands, under APISIX's names. */
export class RedisMetrics {
  readonly #total: Family<Tally>;
  readonly #latency: Family<Distribution>;
  readonly #byRoute = new Map<string, Map<string, Series>>();

  constructor(metrics: Metrics, hasRoute: (id: string) => boolean) {
    const labels = ['route', 'command'];
    this.#total = metrics.counter({ name: 'apisix_redis_commands_total', help: 'Redis commands.', labels });
    this.#latency = metrics.histogram({
      name: 'apisix_redis_commands_latency_seconds',
      help: 'From a Redis command to its reply.',
      labels,
      buckets: BUCKETS,
    });
    metrics.beforeScrape(() => {
      const gone = new Set([...this.#byRoute.keys()].filter((id) => !hasRoute(id)));
      for (const id of gone) this.#byRoute.delete(id);
      if (gone.size > 0) for (const family of [this.#total, this.#latency]) family.remove(([id = '']) => gone.has(id));
    });
  }

  count(route: string, { command, seconds }: RedisCall): void {
    const { total, latency } = this.#byRoute.get(route)?.get(command) ?? this.#seriesFor(route, command);
    total.value++;
    if (seconds !== undefined) latency.observe(seconds);
  }

  #seriesFor(route: string, command: string): Series {
    const known = this.#byRoute.get(route) ?? new Map<string, Series>();
    const label = known.size < MOST_COMMAND_NAMES && COMMAND_NAME.test(command) ? command : 'other';
    const series = { total: this.#total.series(route, label), latency: this.#latency.series(route, label) };
    this.#byRoute.set(route, known.set(label, series));
    return series;
  }
}
