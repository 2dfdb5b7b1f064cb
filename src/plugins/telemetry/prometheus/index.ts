import { definePlugin, defineStream, type Metrics, reply } from '../../../sdk/index.ts';
import { HttpMetrics } from './http-metrics.ts';
import { collectNodeMetrics } from './node-metrics.ts';
import { attributesSchema, metadataSchema, schema } from './options.ts';
import { StreamMetrics } from './stream-metrics.ts';

const TEXT_FORMAT = { 'Content-Type': 'text/plain; version=0.0.4; charset=utf-8' };

const httpMetrics = new WeakMap<Metrics, HttpMetrics>();
const streamMetrics = new WeakMap<Metrics, StreamMetrics>();

export const prometheus = definePlugin({
  name: 'prometheus',
  version: 0.2,
  priority: 500,
  runPolicy: 'prefer_route',
  description: 'Prometheus metrics for requests, latency and bandwidth, by route, consumer and node.',
  schema,
  metadataSchema,
  attributesSchema,
  init(host) {
    host.metrics.beforeScrape(() => {
      host.metrics.replacePrefix('apisix_', host.attributes.metric_prefix);
      collectNodeMetrics(host);
    });
  },
  useMetadata(_, { metrics }) {
    const relabel = (): void => httpMetrics.get(metrics)?.forgetSlots();
    relabel();
    return relabel;
  },
  api: ({ attributes, gateway }) => [
    {
      methods: ['GET'],
      uri: attributes.export_uri,
      handler: async () => reply(200, await gateway.scrape(), TEXT_FORMAT),
    },
  ],
  create({ prefer_name }, scope) {
    const counter = httpMetrics.get(scope.metrics) ?? new HttpMetrics(scope);
    httpMetrics.set(scope.metrics, counter);
    return {
      before_proxy: (ctx) => counter.llm.begin(ctx, prefer_name),
      log: (ctx) => counter.count(ctx, prefer_name),
    };
  },
  stream: defineStream({
    schema,
    create({ prefer_name }, scope) {
      const counter = streamMetrics.get(scope.metrics) ?? new StreamMetrics(scope);
      streamMetrics.set(scope.metrics, counter);
      return { log: (ctx) => counter.count(ctx, prefer_name) };
    },
  }),
});
