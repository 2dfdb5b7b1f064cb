import {
  definePlugin,
  defineStream,
  type Fault,
  type Infer,
  type StreamContext,
  validateWithDefaults,
} from '../../sdk/index.ts';
import { streamGetter } from '../../sdk/internal.ts';
import { Batcher, type Sink } from '../kit/batch/batcher.ts';
import { batchFields } from '../kit/batch/options.ts';
import { HOSTNAME } from '../kit/request-stats.ts';
import { timeoutField } from '../kit/sinks/http.ts';
import { TcpWriter } from '../kit/sinks/tcp.ts';
import { sendDatagrams } from '../kit/sinks/udp.ts';
import { checkFormats, compileFormatWith } from './entry/format.ts';
import { checkEntry, entryFields, formatFields, loggerMetadataSchema } from './entry/options.ts';
import { addressFields, createLogger, type Line, textsOf, tlsField } from './logger.ts';
import { SYSLOG_INFO, syslogHeader } from './wire/syslog.ts';

const IDLE_MS = 10_000;
const MOST_CONNECTIONS = 64;

const streamSchema = {
  type: 'object',
  properties: {
    ...addressFields,
    sock_type: { description: 'The transport.', enum: ['tcp', 'udp'], default: 'tcp' },
    tls: tlsField,
    framing: {
      description: 'Over TCP, end each message with a line feed, or put its length first, as RFC 5425 asks for TLS.',
      enum: ['line_feed', 'octet_counting'],
      default: 'line_feed',
    },
    timeout: timeoutField('Milliseconds', 3000),
    flush_limit: {
      description: 'Bytes at which a batch is sent, however few its entries.',
      type: 'integer',
      minimum: 1,
      default: 4096,
    },
    drop_limit: {
      description: 'Bytes that may wait. Further entries are dropped.',
      type: 'integer',
      minimum: 1,
      default: 1048576,
    },
    pool_size: {
      description: `The most connections of one thread, up to ${MOST_CONNECTIONS}.`,
      type: 'integer',
      minimum: 5,
      default: 5,
    },
    log_format: formatFields.log_format,
    ...batchFields('sys logger'),
  },
  required: ['host', 'port'],
} as const;

type Target = Infer<typeof streamSchema>;

const syslogLine = (host: string, entry: object): Line => ({
  text: `${syslogHeader(SYSLOG_INFO, host)}${JSON.stringify(entry)}\n`,
});

/** RFC 6587: the length in bytes and a space go before the message, and no line feed after it. */
const counted = (line: string): string => `${Buffer.byteLength(line) - 1} ${line.slice(0, -1)}`;

function sinkFor(target: Target): Sink<Line> {
  const { host, port, tls, framing, timeout, sock_type, pool_size, flush_limit, drop_limit } = target;
  const bounds = {
    concurrency: Math.min(pool_size, MOST_CONNECTIONS),
    batchBytes: flush_limit,
    pendingBytes: drop_limit,
  };
  if (sock_type === 'udp') return { ...bounds, send: (lines) => sendDatagrams(host, port, textsOf(lines), timeout) };
  const writer = new TcpWriter({ host, port, tls, timeoutMs: timeout, idleMs: IDLE_MS });
  const frame = ({ text }: Line): string => (framing === 'octet_counting' ? counted(text) : text);
  return { ...bounds, send: (lines) => writer.write(lines.map(frame).join('')), close: () => writer.close() };
}

function checkTransport({ tls, framing, sock_type }: Target): Fault[] {
  const fields = [...(tls ? ['tls'] : []), ...(framing === 'octet_counting' ? ['framing'] : [])];
  return sock_type === 'udp' ? fields.map((field) => ({ field, cause: 'needs the sock_type tcp' })) : [];
}

const SESSION_FORMAT = {
  client_ip: '$remote_addr',
  protocol: '$protocol',
  status: '$status',
  upstream: '$upstream_addr',
  bytes_received: '$bytes_received',
  bytes_sent: '$bytes_sent',
  session_time: '$session_time',
};

const onStreams = defineStream({
  schema: streamSchema,
  check: checkTransport,
  create(config, scope) {
    function compile(metadata: unknown) {
      const checked = validateWithDefaults(loggerMetadataSchema, metadata ?? {});
      const settings = checked.ok ? checked.value : undefined;
      const format = config.log_format ?? settings?.log_format ?? SESSION_FORMAT;
      const render = compileFormatWith<StreamContext>(format, streamGetter);
      return { metadata, render, mostEntries: settings?.max_pending_entries };
    }
    let current = compile(scope.metadata());
    const mostEntries = (): number | undefined => current.mostEntries;
    const batcher = new Batcher({
      plugin: 'syslog',
      settings: config,
      sink: sinkFor(config),
      host: scope,
      mostEntries,
    });
    return {
      log(ctx) {
        if (current.metadata !== scope.metadata()) current = compile(scope.metadata());
        const line = syslogLine(HOSTNAME, { ...current.render(ctx), route_id: ctx.route?.id });
        batcher.add(line, Buffer.byteLength(line.text));
      },
      dispose: () => batcher.close(),
    };
  },
});

export const syslog = definePlugin({
  name: 'syslog',
  version: 0.1,
  priority: 401,
  description: 'Sends an entry for each request or stream session to a syslog server.',
  schema: { ...streamSchema, properties: { ...streamSchema.properties, ...entryFields } },
  metadataSchema: loggerMetadataSchema,
  checkMetadata: checkFormats,
  addressFields: ['host'],
  check: (config) => [...checkTransport(config), ...checkEntry(config)],
  create: (config, scope) =>
    createLogger({
      plugin: 'syslog',
      config,
      scope,
      encode: ({ entry }, { request }) => syslogLine(request.host, entry),
      sink: sinkFor(config),
    }),
  stream: onStreams,
});
