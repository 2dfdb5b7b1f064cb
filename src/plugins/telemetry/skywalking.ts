import { type Context, definePlugin } from '../../sdk/index.ts';
import { Batcher } from '../kit/batch/batcher.ts';
import { USUAL_BATCHES } from '../kit/batch/options.ts';
import { Masker } from '../kit/masking.ts';
import { HOSTNAME } from '../kit/request-stats.ts';
import { post } from '../kit/sinks/http.ts';
import { formatSw8, parseSw8, type Sw8 } from '../kit/sw8.ts';
import { genAiTags } from './gen-ai.ts';
import { newTraceId } from './trace-ids.ts';

/** APISIX's number in SkyWalking's list of components. */
const COMPONENT = 6002;
const PEER = 'upstream service';
const LONGEST_ENDPOINT = 150;
const HEARTBEAT_MS = 30_000;
const [ENTRY_SPAN, EXIT_SPAN] = [0, 1];

/** `own` is what the backend was told of this segment. */
function segmentOf(ctx: Context, own: Sw8, parent: Sw8 | undefined, method: string): object {
  const { request, response, proxy, startedAt } = ctx;
  const endTime = startedAt + Math.ceil(ctx.elapsed);
  const common = {
    operationName: own.parentEndpoint,
    spanLayer: 'Http',
    componentId: COMPONENT,
    isError: response.status >= 500,
    endTime,
  };
  const status = { key: 'http.status', value: String(response.status) };
  const url = `${request.scheme}://${request.host}${new Masker(ctx).url(request.target)}`;
  const entry = {
    ...common,
    spanId: ENTRY_SPAN,
    parentSpanId: -1,
    spanType: 'Entry',
    startTime: startedAt,
    refs: parent && [{ refType: 'CrossProcess', ...parent }],
    tags: [{ key: 'http.method', value: method }, { key: 'http.params', value: url }, status],
  };
  const startTime =
    proxy.responseTime === undefined ? startedAt : Math.max(startedAt, endTime - Math.ceil(proxy.responseTime));
  const exit = {
    ...common,
    spanId: EXIT_SPAN,
    parentSpanId: ENTRY_SPAN,
    spanType: 'Exit',
    startTime,
    peer: PEER,
    tags: [status, ...genAiTags(ctx).map(([key, value]) => ({ key, value }))],
  };
  return {
    traceId: own.traceId,
    traceSegmentId: own.parentTraceSegmentId,
    service: own.parentService,
    serviceInstance: own.parentServiceInstance,
    spans: proxy.tries > 0 ? [entry, exit] : [entry],
  };
}

export const skywalking = definePlugin({
  name: 'skywalking',
  version: 0.1,
  priority: 12010,
  runPolicy: 'prefer_route',
  description: 'Distributed tracing with SkyWalking, which propagates `sw8` context.',
  schema: {
    type: 'object',
    properties: {
      sample_ratio: {
        description: 'The share of requests to trace.',
        type: 'number',
        minimum: 0.00001,
        maximum: 1,
        default: 1,
      },
    },
  },
  attributesSchema: {
    type: 'object',
    properties: {
      endpoint_addr: {
        description: "The base URL of SkyWalking's HTTP port.",
        type: 'string',
        pattern: '^https?://',
        default: 'http://127.0.0.1:12800',
      },
      service_name: { description: 'The service to report as.', type: 'string', minLength: 1, default: 'APISIX' },
      service_instance_name: {
        description: 'The instance to report as, or `$hostname`.',
        type: 'string',
        minLength: 1,
        default: 'APISIX Instance Name',
      },
      report_interval: { description: 'Seconds between reports.', type: 'number', exclusiveMinimum: 0, default: 3 },
    },
  },
  create({ sample_ratio }, scope) {
    const { endpoint_addr, service_name: service, service_instance_name: instance, report_interval } = scope.attributes;
    const serviceInstance = instance === '$hostname' ? HOSTNAME : instance;
    const report = (path: string, body: string): Promise<void> =>
      post({
        url: `${endpoint_addr.replace(/\/$/, '')}/v3/${path}`,
        headers: { 'Content-Type': 'application/json' },
        body,
      });
    let announcedAt = -Infinity;

    async function send(segments: string[]): Promise<void> {
      await report('segments', `[${segments.join(',')}]`);
      if (performance.now() - announcedAt < HEARTBEAT_MS) return;
      announcedAt = performance.now();
      const properties = [{ key: 'language', value: 'nodejs' }];
      await report('management/reportProperties', JSON.stringify({ service, serviceInstance, properties }))
        .then(() => report('management/keepAlive', JSON.stringify({ service, serviceInstance })))
        .catch((err) => scope.log.warn({ err }, 'the instance could not be announced'));
    }

    const settings = {
      ...USUAL_BATCHES,
      name: 'skywalking',
      inactive_timeout: report_interval,
      buffer_duration: report_interval,
    };
    const batcher = new Batcher({ plugin: 'skywalking', host: scope, settings, sink: { concurrency: 4, send } });
    return {
      rewrite(ctx) {
        if (Math.random() >= sample_ratio) return;
        const { headers, path, method } = ctx.request;
        const parent = parseSw8(headers.get('sw8'));
        const own = {
          traceId: parent?.traceId ?? newTraceId(),
          parentTraceSegmentId: newTraceId(),
          parentSpanId: EXIT_SPAN,
          parentService: service,
          parentServiceInstance: serviceInstance,
          parentEndpoint: path.slice(0, LONGEST_ENDPOINT),
          networkAddressUsedAtPeer: PEER,
        };
        headers.set('sw8', formatSw8(own));
        // Not in `log`, where a consumer's copy of the plugin may have taken this one's place.
        ctx.defer(() => {
          const text = JSON.stringify(segmentOf(ctx, own, parent, method));
          batcher.add(text, Buffer.byteLength(text));
        });
      },
      dispose: () => batcher.close(),
    };
  },
});
