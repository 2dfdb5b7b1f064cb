// OTLP over HTTP or gRPC.
import type { PluginHost, ServiceReply } from '../../../sdk/index.ts';
import { Batcher } from '../../kit/batch/batcher.ts';
import { PartlySent } from '../../kit/batch/failures.ts';
import { HOSTNAME } from '../../kit/request-stats.ts';
import { HTTP_CONCURRENCY, mergeHeaders, post } from '../../kit/sinks/http.ts';
import { exportOverGrpc } from './grpc.ts';
import type { Metadata } from './options.ts';
import { encodeExport, rejectedSpans } from './otlp.ts';

/** OTLP forbids a retry after any other status, and after a partial success. */
const RETRYABLE_STATUSES = new Set([429, 502, 503, 504]);

const REPLY_RULES = {
  mayRetry: (status: number): boolean => RETRYABLE_STATUSES.has(status),
  inspect({ status, headers, body }: ServiceReply): void {
    const isResponse = status < 300 && headers.get('content-type')?.includes('protobuf');
    const rejected = isResponse ? rejectedSpans(body) : 0;
    if (rejected > 0) throw new PartlySent(`the collector rejected ${rejected} spans`, [], rejected);
  },
};

export function collectorUrl({ collector: { address } }: Metadata): string {
  return `${address.includes('://') ? '' : 'http://'}${address.replace(/\/(v1\/traces)?$/, '')}/v1/traces`;
}

export function createExporter(metadata: Metadata, host: PluginHost): Batcher<Buffer> {
  const { collector, batch_span_processor: batching } = metadata;
  const resource = { hostname: HOSTNAME, 'service.name': 'APISIX', ...metadata.resource };
  const call = {
    url: collectorUrl(metadata),
    headers: mergeHeaders(collector.request_headers, { 'Content-Type': 'application/x-protobuf' }),
    timeoutMs: collector.request_timeout * 1000,
  };
  return new Batcher({
    plugin: 'opentelemetry',
    host,
    settings: {
      name: 'opentelemetry',
      batch_max_size: batching.max_export_batch_size,
      buffer_duration: batching.batch_timeout,
      inactive_timeout: batching.inactive_timeout,
      max_retry_count: 2,
      retry_delay: 1,
    },
    mostEntries: () => batching.max_queue_size,
    sink: {
      concurrency: HTTP_CONCURRENCY,
      batchBytes: 2 * 1024 * 1024,
      backsOff: true,
      send: (spans) => {
        const body = encodeExport(resource, host.gateway.version, spans);
        return collector.protocol === 'grpc' ? exportOverGrpc(call, body) : post({ ...call, body }, REPLY_RULES);
      },
    },
  });
}
