import type { PluginHost, StreamContext, Tally } from '../../../sdk/index.ts';
import { SeriesTracker } from './series-tracker.ts';

/** One thread's metrics of stream routes. A session is costly enough to look its series up by text. */
export class StreamMetrics {
  readonly #connections: SeriesTracker<Tally>;
  readonly #statuses: SeriesTracker<Tally>;

  constructor({ metrics, gateway, shared }: PluginHost) {
    const tracker = (name: string, help: string, labels: string[]): SeriesTracker<Tally> => {
      const family = metrics.counter({ name, help, labels });
      const made = new SeriesTracker({ name, family, routeKind: 'stream_routes', gateway, shared });
      metrics.beforeScrape(() => void made.sweep(Date.now()));
      return made;
    };
    this.#connections = tracker('apisix_stream_connection_total', 'Sessions, by stream route.', ['route']);
    this.#statuses = tracker('apisix_stream_status', 'Sessions, by how they ended.', ['code', 'listen_addr', 'node']);
  }

  count({ route, connection, status, node = '' }: StreamContext, prefersName: boolean): void {
    const id = route?.id ?? '';
    const listener = `${connection.localAddress}:${connection.localPort}`;
    const slots = [
      this.#connections.slotFor([(prefersName && route?.value.name) || id], { route: id, consumer: '' }),
      this.#statuses.slotFor([String(status), listener, node], { route: '', consumer: '' }),
    ];
    for (const slot of slots) {
      slot.isUsed = true;
      for (const tally of slot.series) tally.value++;
    }
  }
}
