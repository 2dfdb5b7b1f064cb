import { compileTemplate, definePlugin, type Problem, type ServiceReply } from '../../sdk/index.ts';
import { Refused } from '../kit/batch/failures.ts';
import { batchFields } from '../kit/batch/options.ts';
import { checkHeaderNames } from '../kit/header-names.ts';
import { checkEndpoints, inTurn, mergeHeaders, post, timeoutField, verifyField } from '../kit/sinks/http.ts';
import { checkFormats } from './entry/format.ts';
import { checkEntry, entryFields, loggerMetadataSchema } from './entry/options.ts';
import { asRoutedJson, createLogger, type Line } from './logger.ts';

interface LokiLine extends Line {
  /** A JSON object. */
  labels: string;
  /** Nanoseconds since 1970. */
  time: string;
}

/** Loki refuses a whole push for one longer value. */
const LONGEST_LABEL_VALUE = 2048;
const INGESTION_BLOCKED = 260;
const NANOSECONDS_IN_MS = 1_000_000;
const texts = { type: 'object', additionalProperties: { type: 'string', minLength: 1 } } as const;

let sequence = Math.floor(Math.random() * NANOSECONDS_IN_MS);

/** Loki keeps only one of equal lines with equal times, so the digits below the millisecond count entries. */
function uniqueTime(ms: number): string {
  sequence = (sequence + 1) % NANOSECONDS_IN_MS;
  return `${ms}${String(sequence).padStart(6, '0')}`;
}

function checkLabels(labels: Record<string, string>): Problem[] {
  const names = Object.keys(labels);
  if (names.length === 0) return [{ severity: 'warning', field: 'log_labels', cause: 'Loki needs at least one label' }];
  const cause = 'Loki takes only letters, digits and _ in the name of a label, and no digit first';
  return names
    .filter((name) => !/^[a-z_]\w*$/i.test(name))
    .map((name) => ({ severity: 'warning', field: `log_labels.${name}`, cause }));
}

function throwIfBlocked({ status }: ServiceReply): void {
  if (status === INGESTION_BLOCKED) throw new Refused("Loki has blocked this tenant's ingestion");
}

function pushBody(lines: readonly LokiLine[]): string {
  const streams = new Map<string, [string, string][]>();
  for (const { labels, time, text } of lines) {
    const values = streams.get(labels) ?? [];
    streams.set(labels, values);
    values.push([time, text]);
  }
  const written = Array.from(streams, ([labels, values]) => `{"stream":${labels},"values":${JSON.stringify(values)}}`);
  return `{"streams":[${written.join(',')}]}`;
}

export const lokiLogger = definePlugin({
  name: 'loki-logger',
  version: 0.1,
  priority: 414,
  description: 'Pushes an entry for each request to Grafana Loki.',
  schema: {
    type: 'object',
    properties: {
      endpoint_addrs: {
        description: 'Base URLs, used in turn.',
        type: 'array',
        minItems: 1,
        items: { type: 'string' },
      },
      endpoint_uri: {
        description: 'The path to push to.',
        type: 'string',
        pattern: '^/',
        default: '/loki/api/v1/push',
      },
      tenant_id: { description: 'Sent as `X-Scope-OrgID`.', type: 'string', default: 'fake' },
      headers: { ...texts, description: 'More headers, such as credentials.' },
      log_labels: {
        ...texts,
        description: "The stream's labels. Values may hold variables.",
        default: { job: 'apisix' },
      },
      ssl_verify: verifyField(false),
      timeout: { ...timeoutField('Milliseconds', 3000), maximum: 60000 },
      keepalive: { description: 'Keep connections open.', type: 'boolean', default: true },
      keepalive_timeout: {
        description: 'Milliseconds for which one may idle.',
        type: 'integer',
        minimum: 1000,
        default: 60000,
      },
      keepalive_pool: { description: 'The most connections of one thread.', type: 'integer', minimum: 1, default: 5 },
      ...entryFields,
      ...batchFields('loki logger'),
    },
    required: ['endpoint_addrs'],
  },
  metadataSchema: loggerMetadataSchema,
  checkMetadata: checkFormats,
  secretFields: ['headers'],
  addressFields: ['endpoint_addrs.*'],
  check: (config) => [
    ...checkEndpoints(config),
    ...checkHeaderNames('headers', Object.keys(config.headers ?? {})),
    ...checkLabels(config.log_labels),
    ...checkEntry(config),
  ],
  create(config, scope) {
    const labels = Object.entries(config.log_labels).map(([name, text]) => ({
      name,
      text,
      template: compileTemplate(text),
    }));
    const nextUrl = inTurn(config.endpoint_addrs.map((base) => base.replace(/\/$/, '') + config.endpoint_uri));
    const call = {
      headers: mergeHeaders(config.headers, { 'X-Scope-OrgID': config.tenant_id, 'Content-Type': 'application/json' }),
      timeoutMs: config.timeout,
      verifyTls: config.ssl_verify,
      keepAlive: config.keepalive && { idleMs: config.keepalive_timeout, connections: config.keepalive_pool },
    };
    return createLogger<LokiLine>({
      plugin: 'loki-logger',
      config,
      scope,
      parsesBody: labels.some(({ template }) => template.needsBody),
      encode(recorded, ctx) {
        const pairs = labels.map(({ name, text, template }) => {
          const value = template.resolvedCount(ctx) > 0 ? template.render(ctx) : text;
          return [name, Buffer.from(value).toString('utf8', 0, LONGEST_LABEL_VALUE - 2)];
        });
        const stream = JSON.stringify(Object.fromEntries(pairs));
        const time = uniqueTime(ctx.startedAt);
        return { ...asRoutedJson(recorded), labels: stream, time, extraBytes: Buffer.byteLength(stream) };
      },
      sink: {
        batchBytes: 1024 * 1024,
        send: (lines) => post({ ...call, url: nextUrl(), body: pushBody(lines) }, { inspect: throwIfBlocked }),
      },
    });
  },
});
