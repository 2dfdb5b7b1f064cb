import type { Family, Metrics, Tally } from '../../sdk/metrics.ts';

export class StreamMetrics {
  readonly registry: Metrics;
  readonly open: Family<Tally>;
  readonly ended: Family<Tally>;
  readonly bytes: Family<Tally>;
  readonly droppedDatagrams: Tally;

  constructor(metrics: Metrics) {
    this.registry = metrics;
    this.open = metrics.gauge({
      name: 'portico_stream_sessions',
      help: 'Open TCP connections and UDP sessions of stream routes.',
      labels: ['transport'],
    });
    this.ended = metrics.counter({
      name: 'portico_stream_sessions_total',
      help: 'Stream sessions that have ended, by status.',
      labels: ['transport', 'route', 'code'],
    });
    this.bytes = metrics.counter({
      name: 'portico_stream_bytes_total',
      help: 'Bytes that ended sessions carried in from clients and out to them.',
      labels: ['transport', 'route', 'direction'],
    });
    this.droppedDatagrams = metrics
      .counter({ name: 'portico_stream_datagrams_dropped_total', help: 'Datagrams dropped for being over a bound.' })
      .series();
  }
}
