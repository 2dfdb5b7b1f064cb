// OpenTelemetry: the ConfigMap names the collector, and each Ingress is traced or not.
import { compact } from '../../core/values.ts';
import type { PluginRequest } from './plugin-set.ts';
import type { IngressSettings } from './settings.ts';
import { templateOf } from './variables.ts';

const SAMPLERS = { AlwaysOn: 'always_on', AlwaysOff: 'always_off', TraceIdRatioBased: 'trace_id_ratio' } as const;

export function translateCollector(settings: IngressSettings): void {
  const { job } = settings;
  const host = settings.matching('otlp-collector-host', /^(http:\/\/)?([\w.-]+|\[[\da-f:]+\])$/i, 'a host name');
  if (host === undefined) {
    if (settings.flag('enable-opentelemetry') && !settings.text('otlp-collector-host'))
      settings.warn(
        'enable-opentelemetry',
        "sends spans only where the plugin's metadata says; set otlp-collector-host",
      );
    return;
  }
  if (!settings.hasPlugin('opentelemetry', 'otlp-collector-host')) return;
  const delay = (settings.integer('otel-schedule-delay-millis', 1) ?? 5000) / 1000;
  const value = {
    collector: { address: `${host}:${settings.integer('otlp-collector-port', 1, 65_535) ?? 4317}`, protocol: 'grpc' },
    resource: { 'service.name': settings.text('otel-service-name') ?? 'nginx' },
    batch_span_processor: {
      max_queue_size: settings.integer('otel-max-queuesize', 1, 1_000_000) ?? 2048,
      max_export_batch_size: settings.integer('otel-max-export-batch-size', 1) ?? 512,
      batch_timeout: delay,
      inactive_timeout: delay,
    },
    set_ngx_var: true,
  };
  job.emit({ kind: 'plugin_metadata', id: 'opentelemetry', value, origin: job.origin }, 'data.otlp-collector-host');
}

export function tracing(settings: IngressSettings): PluginRequest | undefined {
  const from = 'enable-opentelemetry';
  if (!settings.flag(from) || !settings.hasPlugin('opentelemetry', from)) return undefined;
  const name = SAMPLERS[settings.choice('otel-sampler', ['AlwaysOn', 'AlwaysOff', 'TraceIdRatioBased']) ?? 'AlwaysOn'];
  const fraction = settings.parsed('otel-sampler-ratio', 'a number from 0 to 1', (text) =>
    Number(text) >= 0 && Number(text) <= 1 ? Number(text) : undefined,
  );
  const root = { name, options: { fraction: fraction ?? 0.01 } };
  const config = compact({
    sampler: settings.flag('otel-sampler-parent-based') === false ? root : { name: 'parent_base', options: { root } },
    span_name: templateOf(settings, 'opentelemetry-operation-name'),
    trust_incoming_span: settings.flag('opentelemetry-trust-incoming-span'),
  });
  return { plugin: 'opentelemetry', from, config };
}
