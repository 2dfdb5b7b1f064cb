import {
  type Context,
  compileTemplate,
  definePlugin,
  needsBody,
  variable,
  variableText,
  withBody,
} from '../../../sdk/index.ts';
import type { Batcher } from '../../kit/batch/batcher.ts';
import { checkHeaderNames } from '../../kit/header-names.ts';
import { Masker } from '../../kit/masking.ts';
import { responseSource } from '../../kit/request-stats.ts';
import { checkUrl } from '../../kit/sinks/http.ts';
import { genAiAttributes } from '../gen-ai.ts';
import { isId, newSpanId, newTraceId } from '../trace-ids.ts';
import { collectorUrl, createExporter } from './exporter.ts';
import { type Config, type Metadata, metadataSchema, schema } from './options.ts';
import { type Attributes, encodeSpan } from './otlp.ts';
import { formatTraceparent, parseTraceparent, type SpanContext } from './trace-context.ts';

const LONGEST_TRACE_STATE = 512;
const LONGEST_ATTRIBUTE = 4096;
const MOST_HEADER_ATTRIBUTES = 64;

const exporters = new WeakMap<Metadata, Batcher<Buffer>>();

function isSampled(
  { name, options }: Config['sampler'] | Config['sampler']['options']['root'],
  traceId: string,
  parent?: SpanContext,
): boolean {
  if (name === 'parent_base') return parent?.isSampled ?? isSampled(options.root, traceId);
  // The low bits are the random ones, also in an id that starts with a time.
  if (name === 'trace_id_ratio') return Number.parseInt(traceId.slice(-13), 16) / 16 ** 13 < options.fraction;
  return name === 'always_on';
}

function traceIdFor(ctx: Context, { trace_id_source }: Metadata): string {
  if (trace_id_source === 'random') return newTraceId();
  const given = (ctx.request.headers.get('x-request-id') ?? variableText(ctx.var('request_id'))).toLowerCase();
  return isId(given, 32) ? given : newTraceId();
}

function requestAttributes(ctx: Context): Attributes {
  const { request, route, service } = ctx;
  const agent = request.headers.get('user-agent');
  return {
    'net.host.name': request.host,
    'http.method': request.method,
    'http.request.method': request.method,
    'http.scheme': request.scheme,
    'url.scheme': request.scheme,
    'url.path': request.path,
    'http.user_agent': agent,
    'user_agent.original': agent,
    'http.route': ctx.matchedPath,
    'apisix.route_id': route?.id,
    'apisix.route_name': route?.value.name,
    'apisix.service_id': service?.id,
    'apisix.service_name': service?.value.name,
  };
}

/** What is known once the request is over, and what the configuration adds. */
function compileFinalAttributes(config: Config): (ctx: Context) => Attributes {
  const variables = config.additional_attributes.map((name) => ({ name, read: variable(name) }));
  const patterns = config.additional_header_prefix_attributes.map((pattern) => pattern.toLowerCase());
  const isWanted = (key: string): boolean =>
    patterns.some((pattern) =>
      pattern.length > 1 && pattern.endsWith('*') ? key.startsWith(pattern.slice(0, -1)) : key === pattern,
    );
  return (ctx) => {
    const masker = new Masker(ctx);
    const attributes: Attributes = {
      'http.target': masker.url(ctx.request.target),
      'http.status_code': ctx.response.status,
      'http.response.status_code': ctx.response.status,
      'apisix.response_source': responseSource(ctx),
      ...genAiAttributes(ctx),
    };
    for (const { name, read } of variables) {
      const value = read(ctx);
      if (value !== undefined) attributes[name] = variableText(value).slice(0, LONGEST_ATTRIBUTE);
    }
    const headers = patterns.length === 0 ? [] : Object.entries(masker.headers(ctx.request.headers));
    for (const [key, value] of headers.filter(([key]) => isWanted(key)).slice(0, MOST_HEADER_ATTRIBUTES)) {
      attributes[key] ??= [value].flat().join(', ').slice(0, LONGEST_ATTRIBUTE);
    }
    return attributes;
  };
}

export const opentelemetry = definePlugin({
  name: 'opentelemetry',
  version: 0.1,
  priority: 12009,
  description: 'Distributed tracing with OpenTelemetry: exports spans over OTLP and propagates W3C trace context.',
  schema,
  metadataSchema,
  secretFields: ['collector.request_headers'],
  *checkMetadata(metadata) {
    yield* checkUrl('collector.address', collectorUrl(metadata));
    yield* checkHeaderNames('collector.request_headers', Object.keys(metadata.collector.request_headers ?? {}));
    if (metadata.collector.protocol === 'grpc' && metadata.collector.address.startsWith('https:'))
      yield { field: 'collector.address', cause: 'cannot use TLS with gRPC; use the protocol http' };
    if (metadata.batch_span_processor.drop_on_queue_full === false) {
      yield {
        severity: 'warning',
        field: 'batch_span_processor.drop_on_queue_full',
        cause: 'has no effect: the queue never grows past max_queue_size',
      };
    }
  },
  useMetadata(metadata, host) {
    const exporter = createExporter(metadata, host);
    exporters.set(metadata, exporter);
    return () => exporter.close();
  },
  create(config, scope) {
    const finalAttributes = compileFinalAttributes(config);
    const spanName = config.span_name === undefined ? undefined : compileTemplate(config.span_name);
    let hasWarned = false;

    function record(ctx: Context, own: SpanContext, parent: SpanContext | undefined): void {
      const { method, headers } = ctx.request;
      const name = ctx.matchedPath === undefined ? method : `${method} ${ctx.matchedPath}`;
      const state = headers.getAll('tracestate').join(',');
      const traceState = state !== '' && state.length <= LONGEST_TRACE_STATE ? state : undefined;
      const first = requestAttributes(ctx);
      // Not in `log`, where a consumer's copy of the plugin may have taken this one's place.
      ctx.defer(() => {
        const { status } = ctx.response;
        const span = encodeSpan({
          ...own,
          parentId: parent?.spanId,
          traceState,
          name: spanName?.render(ctx).slice(0, LONGEST_ATTRIBUTE) ?? name,
          startedAt: ctx.startedAt,
          duration: ctx.elapsed,
          attributes: { ...finalAttributes(ctx), ...first },
          error: status >= 500 ? `${responseSource(ctx)} error: ${status}` : undefined,
        });
        const current = scope.metadata();
        if (current) exporters.get(current)?.add(span, span.length);
      });
    }

    function rewrite(ctx: Context): undefined {
      const metadata = scope.metadata();
      if (metadata === undefined) {
        if (!hasWarned)
          scope.log.warn({ id: scope.owner.id }, 'nothing is traced until the plugin has plugin_metadata');
        hasWarned = true;
        return;
      }
      const { headers } = ctx.request;
      const parent = config.trust_incoming_span ? parseTraceparent(headers.getAll('traceparent')) : undefined;
      const traceId = parent?.traceId ?? traceIdFor(ctx, metadata);
      const own = { traceId, spanId: newSpanId(), isSampled: isSampled(config.sampler, traceId, parent) };
      const traceparent = formatTraceparent(own);
      headers.set('traceparent', traceparent);
      if (!parent) headers.delete('tracestate');
      if (metadata.set_ngx_var) {
        ctx.setVar('opentelemetry_context_traceparent', traceparent);
        ctx.setVar('opentelemetry_trace_id', traceId);
        ctx.setVar('opentelemetry_span_id', own.spanId);
      }
      if (own.isSampled) record(ctx, own, parent);
    }
    return { rewrite: withBody(config.additional_attributes.some(needsBody), rewrite) };
  },
});
