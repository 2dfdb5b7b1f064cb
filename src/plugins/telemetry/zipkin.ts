import { isIPv6 } from 'node:net';
import { type Context, definePlugin, type Infer, RequestState } from '../../sdk/index.ts';
import { Batcher } from '../kit/batch/batcher.ts';
import { USUAL_BATCHES } from '../kit/batch/options.ts';
import { Masker } from '../kit/masking.ts';
import { responseSource } from '../kit/request-stats.ts';
import { checkUrl, HTTP_CONCURRENCY, post } from '../kit/sinks/http.ts';
import { type B3, readB3, writeB3 } from './b3.ts';
import { genAiTags } from './gen-ai.ts';
import { newSpanId, newTraceId } from './trace-ids.ts';

const schema = {
  type: 'object',
  properties: {
    endpoint: { description: "The URL of Zipkin's `/api/v2/spans`.", type: 'string' },
    sample_ratio: {
      description: 'The share of requests to trace, where the caller has not decided.',
      type: 'number',
      minimum: 0.00001,
      maximum: 1,
    },
    service_name: { description: 'The service to report as.', type: 'string', default: 'APISIX' },
    server_addr: {
      description: 'The address to report as. By default, the one that the client reached.',
      type: 'string',
      pattern: '^\\d{1,3}(\\.\\d{1,3}){3}$',
    },
    span_version: { description: 'Which child spans a request has.', enum: [1, 2], default: 2 },
  },
  required: ['endpoint', 'sample_ratio'],
} as const;

/** One sampled request. Times are milliseconds from its start. */
interface Trace extends Pick<B3, 'parent' | 'isDebug'> {
  traceId: string;
  requestId: string;
  proxyId: string;
  method: string;
  rewriteAt: number;
  accessAt?: number;
  replyAt?: number;
}

/** Zipkin wants an unknown port left out, not 0. */
const endpointOf = (address: string, port: number): object => ({
  [isIPv6(address) ? 'ipv6' : 'ipv4']: address,
  port: port || undefined,
});

function spansOf(ctx: Context, trace: Trace, config: Infer<typeof schema>): object[] {
  const { request, connection, startedAt, elapsed: end } = ctx;
  const { traceId, requestId, proxyId, rewriteAt, accessAt, replyAt = end } = trace;
  const localEndpoint = {
    serviceName: config.service_name,
    ...endpointOf(config.server_addr ?? connection.localAddress, connection.localPort),
  };
  const span = (name: string, from: number, to: number, parentId: string | undefined, id = newSpanId()): object => ({
    traceId,
    id,
    parentId,
    name: `apisix.${name}`,
    timestamp: startedAt * 1000 + Math.round(from * 1000),
    duration: Math.max(1, Math.round((to - from) * 1000)),
    debug: trace.isDebug || undefined,
    localEndpoint,
  });
  const root = {
    ...span('request', 0, end, trace.parent?.spanId, requestId),
    kind: 'SERVER',
    remoteEndpoint: endpointOf(request.clientAddress, request.clientPort),
    tags: {
      component: 'apisix',
      'http.method': trace.method,
      'http.url': new Masker(ctx).url(request.target),
      'http.status_code': String(ctx.response.status),
      'apisix.response_source': responseSource(ctx),
      ...Object.fromEntries(genAiTags(ctx)),
    },
  };
  if (config.span_version === 2)
    return [root, span('proxy', 0, replyAt, requestId, proxyId), span('response_span', replyAt, end, requestId)];
  const rewrite = span('rewrite', 0, rewriteAt, requestId);
  if (accessAt === undefined) return [root, rewrite];
  const access = span('access', rewriteAt, accessAt, requestId);
  return [
    root,
    rewrite,
    access,
    span('proxy', accessAt, end, requestId, proxyId),
    span('body_filter', replyAt, end, proxyId),
  ];
}

export const zipkin = definePlugin({
  name: 'zipkin',
  version: 0.1,
  priority: 12011,
  description: 'Distributed tracing with Zipkin, which propagates B3 trace context.',
  schema,
  attributesSchema: {
    type: 'object',
    properties: {
      set_ngx_var: {
        description: 'Set the variables `zipkin_trace_id`, `zipkin_span_id` and `zipkin_context_traceparent`.',
        type: 'boolean',
        default: false,
      },
    },
  },
  addressFields: ['endpoint'],
  check: ({ endpoint }) => checkUrl('endpoint', endpoint),
  create(config, scope) {
    const traces = new RequestState<Trace>();
    const call = { url: config.endpoint, headers: { 'Content-Type': 'application/json' } };
    const batcher = new Batcher<string>({
      plugin: 'zipkin',
      host: scope,
      settings: { ...USUAL_BATCHES, name: 'zipkin_report' },
      sink: {
        concurrency: HTTP_CONCURRENCY,
        send: (spans) => post({ ...call, body: `[${spans.join(',')}]` }),
      },
    });
    return {
      rewrite(ctx) {
        const { headers, method } = ctx.request;
        const { parent, isDebug, isSampled = Math.random() < config.sample_ratio } = readB3(headers);
        const traceId = parent?.traceId ?? newTraceId();
        const requestId = newSpanId();
        if (scope.attributes.set_ngx_var) {
          ctx.setVar('zipkin_trace_id', traceId);
          ctx.setVar('zipkin_span_id', requestId);
          ctx.setVar(
            'zipkin_context_traceparent',
            `00-${traceId.padStart(32, '0')}-${requestId}-${isSampled ? '01' : '00'}`,
          );
        }
        if (!isSampled) {
          writeB3(headers, { traceId, spanId: requestId, parentId: parent?.spanId, isSampled, isDebug });
          return;
        }
        const trace = { parent, isDebug, traceId, requestId, proxyId: newSpanId(), method, rewriteAt: ctx.elapsed };
        writeB3(headers, { traceId, spanId: trace.proxyId, parentId: requestId, isSampled, isDebug });
        traces.set(ctx, trace);
        // Not in `log`, where a consumer's copy of the plugin may have taken this one's place.
        ctx.defer(() => {
          const text = JSON.stringify(spansOf(ctx, trace, config)).slice(1, -1);
          batcher.add(text, Buffer.byteLength(text));
        });
      },
      access(ctx) {
        const trace = traces.get(ctx);
        if (trace) trace.accessAt = ctx.elapsed;
      },
      header_filter(ctx) {
        const trace = traces.get(ctx);
        if (trace) trace.replyAt = ctx.elapsed;
      },
      dispose: () => batcher.close(),
    };
  },
});
