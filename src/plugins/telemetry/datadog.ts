import {
  type Context,
  definePlugin,
  type Fault,
  HTTP_METHODS,
  type Infer,
  type Problem,
  portSchema,
  variableText,
} from '../../sdk/index.ts';
import { Batcher } from '../kit/batch/batcher.ts';
import { batchFields, pendingField } from '../kit/batch/options.ts';
import { bytesSent, latenciesOf } from '../kit/request-stats.ts';
import { sendDatagrams } from '../kit/sinks/udp.ts';

const DEFAULTS = { host: '127.0.0.1', port: 8125, namespace: 'apisix', constant_tags: ['source:apisix'] };
const TIMEOUT_MS = 3000;
const LONGEST_TAG = 200;
/** What Datadog advises for UDP: a longer datagram is split on the way, and lost if any piece is. */
const DATAGRAM_BYTES = 1432;
/** The agent reads 8 KiB of a datagram, which must hold two such lists and the request's own tags. */
const MOST_CONSTANT_TAG_BYTES = 3000;
const TAG = /^\p{L}(?:[\p{L}\p{N}_.:/-]*[\p{L}\p{N}_./-])?$/u;

const tags = { type: 'array', items: { type: 'string', minLength: 1, maxLength: LONGEST_TAG } } as const;

const schema = {
  type: 'object',
  properties: {
    prefer_name: {
      description: 'Tag with the names of the route and the service, where they have one.',
      type: 'boolean',
      default: true,
    },
    include_path: { description: "Tag with the route's path pattern.", type: 'boolean', default: false },
    include_method: { description: 'Tag with the method.', type: 'boolean', default: false },
    constant_tags: { ...tags, description: 'Tags to add to those of the metadata.', default: [] },
    ...batchFields('datadog'),
  },
} as const;

/** A method is the client's choice, and each value would be a new series. */
const METHODS = new Set<string>(HTTP_METHODS);

function* checkTags({ constant_tags }: { constant_tags: string[] }): Iterable<Fault | Problem> {
  for (const [index, tag] of constant_tags.entries()) {
    const cause = 'must start with a letter, hold only letters, digits and _.:/- and not end in a colon';
    if (!TAG.test(tag)) yield { field: `constant_tags[${index}]`, cause };
  }
  if (Buffer.byteLength(constant_tags.join(',')) > MOST_CONSTANT_TAG_BYTES) {
    const cause = `are longer than ${MOST_CONSTANT_TAG_BYTES} bytes together, so the agent may cut metrics short`;
    yield { severity: 'warning', field: 'constant_tags', cause };
  }
}

function requestTags(ctx: Context, config: Infer<typeof schema>): string[] {
  const { route, service, request, response } = ctx;
  const values = {
    route_name: (config.prefer_name && route?.value.name) || route?.id,
    path: config.include_path && ctx.matchedPath,
    method: config.include_method && (METHODS.has(request.method) ? request.method : 'other'),
    service_name: (config.prefer_name && service?.value.name) || service?.id,
    consumer: ctx.identity?.consumer.username,
    balancer_ip: variableText(ctx.var('balancer_ip')),
    response_status: response.status,
    response_status_class: `${Math.floor(response.status / 100)}xx`,
    scheme: ctx.proxy.tries > 0 && variableText(ctx.var('upstream_scheme')),
  };
  return Object.entries(values)
    .filter(([, value]) => value)
    .map(([name, value]) => `${name}:${value}`.replace(/[,|#\s]/g, '_').slice(0, LONGEST_TAG));
}

function linesOf(ctx: Context, namespace: string, tagList: string): string[] {
  const { latency, upstream_latency, apisix_latency } = latenciesOf(ctx);
  const measures = [
    ['request.counter', 1, 'c'],
    ['request.latency', latency, 'h'],
    ['upstream.latency', upstream_latency, 'h'],
    ['apisix.latency', apisix_latency, 'h'],
    ['ingress.size', ctx.request.bytesReceived, 'ms'],
    ['egress.size', bytesSent(ctx), 'ms'],
  ] as const;
  const prefix = namespace === '' ? '' : `${namespace}.`;
  return measures
    .filter(([, value]) => value !== undefined)
    .map(([name, value, type]) => `${prefix}${name}:${value}|${type}|#${tagList}`);
}

/** Packs the lines into as few datagrams as possible. A line that is too long by itself goes alone. */
function datagramsOf(lines: readonly string[]): string[] {
  const datagrams: string[] = [];
  let room = 0;
  for (const line of lines) {
    const bytes = Buffer.byteLength(line);
    const fits = bytes < room;
    datagrams.push(fits ? `${datagrams.pop()}\n${line}` : line);
    room = (fits ? room - 1 : DATAGRAM_BYTES) - bytes;
  }
  return datagrams;
}

export const datadog = definePlugin({
  name: 'datadog',
  version: 0.1,
  priority: 495,
  description: 'Sends request metrics to Datadog through a DogStatsD agent.',
  schema,
  metadataSchema: {
    type: 'object',
    properties: {
      host: { description: "The agent's name or address.", type: 'string', minLength: 1, default: DEFAULTS.host },
      port: { ...portSchema, description: "The agent's UDP port.", default: DEFAULTS.port },
      namespace: {
        description: "The prefix of each metric's name.",
        type: 'string',
        pattern: '^[^:|@#\\s]{0,100}$',
        default: DEFAULTS.namespace,
      },
      constant_tags: { ...tags, description: 'Tags for every metric.', default: DEFAULTS.constant_tags },
      ...pendingField,
    },
  },
  check: checkTags,
  checkMetadata: checkTags,
  create(config, scope) {
    const agent = (): typeof DEFAULTS => scope.metadata() ?? DEFAULTS;
    const batcher = new Batcher<string>({
      plugin: 'datadog',
      host: scope,
      settings: config,
      mostEntries: () => scope.metadata()?.max_pending_entries,
      // Small bursts, since the agent's socket drops what it has no room for.
      sink: {
        batchBytes: 64 * 1024,
        send: (datagrams) => sendDatagrams(agent().host, agent().port, datagrams, TIMEOUT_MS),
      },
    });
    return {
      log(ctx) {
        const { namespace, constant_tags } = agent();
        const tagList = [...constant_tags, ...config.constant_tags, ...requestTags(ctx, config)].join(',');
        for (const datagram of datagramsOf(linesOf(ctx, namespace, tagList)))
          batcher.add(datagram, Buffer.byteLength(datagram));
      },
      dispose: () => batcher.close(),
    };
  },
});
