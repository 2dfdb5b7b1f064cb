import { definePlugin, type Infer, isObject, parseJson, under } from '../../sdk/index.ts';
import { Batcher, type Sink } from '../kit/batch/batcher.ts';
import { batchFields } from '../kit/batch/options.ts';
import { HOSTNAME } from '../kit/request-stats.ts';
import { checkUrl, post, timeoutField } from '../kit/sinks/http.ts';
import { TcpWriter } from '../kit/sinks/tcp.ts';
import { addressFields, tlsField } from './logger.ts';
import { checkTable, insertRows, tableFields } from './wire/clickhouse.ts';
import { checkTopic, KAFKA_BATCH_BYTES, kafkaFields } from './wire/kafka/options.ts';
import { KafkaWriter } from './wire/kafka/writer.ts';

const NAME = 'error-log-logger';
const OWN_LEVELS = ['debug', 'info', 'warn', 'error'];
/** nginx's levels, as indexes of ours. Portico has none above `error`. */
const LEVELS = {
  DEBUG: 0,
  INFO: 1,
  NOTICE: 1,
  WARN: 2,
  ERROR: 3,
  ERR: 3,
  CRIT: 3,
  ALERT: 3,
  EMERG: 3,
  STDERR: 3,
} as const;

const tcpFields = {
  ...addressFields,
  tls: tlsField,
  tls_server_name: { description: 'The server name for TLS.', type: 'string' },
} as const;
const batching = batchFields(NAME);

const metadataSchema = {
  type: 'object',
  properties: {
    level: {
      description: 'The lowest log level that is sent.',
      enum: ['STDERR', 'EMERG', 'ALERT', 'CRIT', 'ERR', 'ERROR', 'WARN', 'NOTICE', 'INFO', 'DEBUG'],
      default: 'WARN',
    },
    tcp: { description: 'Send lines over TCP.', type: 'object', properties: tcpFields, required: ['host', 'port'] },
    skywalking: {
      description: "Send to SkyWalking's log endpoint.",
      type: 'object',
      properties: {
        endpoint_addr: { description: 'Its URL.', type: 'string', default: 'http://127.0.0.1:12900/v3/logs' },
        service_name: { description: 'The service to report as.', type: 'string', default: 'APISIX' },
        service_instance_name: {
          description: 'The instance to report as, or `$hostname`.',
          type: 'string',
          default: 'APISIX Service Instance',
        },
      },
    },
    clickhouse: {
      description: 'Insert each line into the column `data` of a ClickHouse table.',
      type: 'object',
      properties: {
        endpoint_addr: {
          description: 'The URL of the HTTP interface.',
          type: 'string',
          default: 'http://127.0.0.1:8123',
        },
        ...tableFields('default'),
      },
    },
    kafka: {
      description: 'Send each line as a Kafka message.',
      type: 'object',
      properties: kafkaFields,
      required: ['brokers', 'kafka_topic'],
    },
    // The older form of `tcp`.
    ...tcpFields,
    timeout: timeoutField('Seconds', 3),
    keepalive: {
      description: 'Seconds for which a TCP or HTTP connection may idle.',
      type: 'integer',
      minimum: 1,
      default: 30,
    },
    ...batching,
    batch_max_size: { ...batching.batch_max_size, minimum: 0 },
    inactive_timeout: { ...batching.inactive_timeout, default: 3 },
  },
  oneOf: [
    { required: ['tcp'] },
    { required: ['skywalking'] },
    { required: ['clickhouse'] },
    { required: ['kafka'] },
    { required: ['host', 'port'] },
  ],
} as const;

function sinkFor(metadata: Infer<typeof metadataSchema>): Sink<string> {
  const { skywalking, clickhouse, kafka } = metadata;
  const timeoutMs = metadata.timeout * 1000;
  const idleMs = metadata.keepalive * 1000;
  const call = { timeoutMs, keepAlive: { idleMs } };
  if (skywalking) {
    const { endpoint_addr: url, service_name: service, service_instance_name: instance } = skywalking;
    const serviceInstance = instance === '$hostname' ? HOSTNAME : instance;
    const recordOf = (text: string): object => ({ service, serviceInstance, endpoint: '', body: { text: { text } } });
    const headers = { 'Content-Type': 'application/json' };
    return {
      send: (lines) => post({ ...call, url, headers, body: JSON.stringify(lines.map(recordOf)) }),
    };
  }
  if (clickhouse) {
    const rowOf = (data: string): string => JSON.stringify({ data });
    return { send: (lines) => insertRows(clickhouse, lines.map(rowOf), { ...call, url: clickhouse.endpoint_addr }) };
  }
  if (kafka) {
    const writer = new KafkaWriter(kafka, timeoutMs);
    return { batchBytes: KAFKA_BATCH_BYTES, send: (lines) => writer.write(lines), close: () => writer.close() };
  }
  const { host, port, tls, tls_server_name } = metadata.tcp ?? metadata;
  if (host === undefined || port === undefined) throw new Error('the metadata names no destination');
  const writer = new TcpWriter({ host, port, tls, serverName: tls_server_name, timeoutMs, idleMs });
  return { send: (lines) => writer.write(`${lines.join('\n')}\n`), close: () => writer.close() };
}

export const errorLogLogger = definePlugin({
  name: NAME,
  version: 0.1,
  priority: 1091,
  description: "Sends Portico's own log to a TCP server, SkyWalking, ClickHouse or Kafka.",
  schema: { type: 'object', properties: {} },
  metadataSchema,
  secretFields: ['clickhouse.password', 'kafka.brokers.*.sasl_config.password'],
  check: () => [{ severity: 'warning', field: '', cause: 'has no effect here: its plugin_metadata turns it on' }],
  *checkMetadata({ skywalking, clickhouse, kafka }) {
    yield* checkUrl('skywalking.endpoint_addr', skywalking?.endpoint_addr);
    yield* checkUrl('clickhouse.endpoint_addr', clickhouse?.endpoint_addr);
    if (clickhouse) yield* checkTable('clickhouse.logtable', clickhouse.logtable);
    if (kafka) yield* under('kafka', checkTopic(kafka));
  },
  useMetadata(metadata, host) {
    const batcher = new Batcher({ plugin: NAME, settings: metadata, sink: sinkFor(metadata), host });
    const stopHearing = host.gateway.hearLog((line) => {
      const entry = parseJson(line);
      // A line about a failed delivery would cause another delivery.
      if (!isObject(entry) || entry.plugin === NAME) return;
      if (OWN_LEVELS.indexOf(String(entry.level)) >= LEVELS[metadata.level]) batcher.add(line, Buffer.byteLength(line));
    });
    return () => {
      stopHearing();
      return batcher.close();
    };
  },
  create: () => ({}),
});
