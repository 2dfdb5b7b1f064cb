import { type Context, definePlugin, type Problem, portSchema } from '../../sdk/index.ts';
import { batchFields } from '../kit/batch/options.ts';
import { Masker } from '../kit/masking.ts';
import { timeoutField } from '../kit/sinks/http.ts';
import { checkFormats } from './entry/format.ts';
import { checkEntry, entryFields, loggerMetadataSchema } from './entry/options.ts';
import type { Recorded } from './entry/recorder.ts';
import { asJson, createLogger, jsonBatch, type Line } from './logger.ts';
import { checkTopic, KAFKA_BATCH_BYTES, kafkaFields } from './wire/kafka/options.ts';
import { KafkaWriter } from './wire/kafka/writer.ts';

const UNUSED = {
  producer_batch_num: 'use batch_max_size',
  producer_batch_size: `a batch is at most ${KAFKA_BATCH_BYTES} bytes`,
  producer_max_buffering: 'use max_pending_entries in the metadata',
  producer_time_linger: 'use inactive_timeout and buffer_duration',
  api_version: 'every message has a timestamp',
};

const NOT_FOR_ORIGIN = { log_format: 'meta_format is origin', log_format_extra: 'meta_format is origin' };

const unused = (name: keyof typeof UNUSED) =>
  ({ description: `Has no effect: ${UNUSED[name]}.`, type: 'integer', minimum: 0 }) as const;

/** A warning for each of the fields that is set. */
function withoutEffect(config: Record<string, unknown>, causes: Record<string, string>): Problem[] {
  return Object.entries(causes)
    .filter(([field]) => config[field] !== undefined)
    .map(([field, cause]) => ({ severity: 'warning', field, cause: `has no effect: ${cause}` }));
}

/** The request as HTTP/1.1 would write it. */
function originalRequest({ parts }: Recorded, ctx: Context): string {
  const { method, target, httpVersion, headers } = ctx.request;
  const masker = new Masker(ctx);
  const fields = Array.from(
    headers,
    ([name, value]) => `${name.toLowerCase()}: ${masker.header(name.toLowerCase(), value)}\r\n`,
  );
  return `${method} ${masker.url(target)} HTTP/${httpVersion}\r\n${fields.join('')}\r\n${parts?.standard.request.body ?? ''}`;
}

export const kafkaLogger = definePlugin({
  name: 'kafka-logger',
  version: 0.1,
  priority: 403,
  description: 'Sends an entry for each request to a Kafka topic, one batch a message.',
  schema: {
    type: 'object',
    properties: {
      ...kafkaFields,
      broker_list: {
        description: 'The older form of `brokers`: ports by host.',
        type: 'object',
        minProperties: 1,
        additionalProperties: portSchema,
      },
      meta_format: {
        description: 'Send a JSON entry, or with `origin` the text of the request.',
        enum: ['default', 'origin'],
        default: 'default',
      },
      timeout: {
        ...timeoutField('Seconds', 3),
        description: 'Seconds for connecting, and for each request to a broker.',
      },
      producer_batch_num: unused('producer_batch_num'),
      producer_batch_size: unused('producer_batch_size'),
      producer_max_buffering: unused('producer_max_buffering'),
      producer_time_linger: unused('producer_time_linger'),
      api_version: unused('api_version'),
      ...entryFields,
      ...batchFields('kafka logger'),
    },
    required: ['kafka_topic'],
    oneOf: [{ required: ['brokers'] }, { required: ['broker_list'] }],
  },
  metadataSchema: loggerMetadataSchema,
  checkMetadata: checkFormats,
  secretFields: ['brokers.*.sasl_config.password'],
  addressFields: ['brokers.*.host', 'broker_list'],
  check: (config) => [
    ...checkTopic(config),
    ...withoutEffect(config, UNUSED),
    ...withoutEffect(config, config.meta_format === 'origin' ? NOT_FOR_ORIGIN : {}),
    ...checkEntry(config),
  ],
  create(config, scope) {
    const brokers = config.brokers ?? Object.entries(config.broker_list ?? {}).map(([host, port]) => ({ host, port }));
    const writer = new KafkaWriter({ ...config, brokers }, config.timeout * 1000);
    const sink = {
      concurrency: 4,
      batchBytes: KAFKA_BATCH_BYTES,
      send: (lines: Line[]) => writer.write([jsonBatch(lines, config)]),
      close: () => writer.close(),
    };
    if (config.meta_format === 'default')
      return createLogger({ plugin: 'kafka-logger', config, scope, encode: asJson, sink });
    // The request's body comes with the default entry, which a format would replace.
    const metadata = () => {
      const given = scope.metadata();
      return given && { max_pending_entries: given.max_pending_entries };
    };
    const encode = (recorded: Recorded, ctx: Context): Line => {
      const text = originalRequest(recorded, ctx);
      return { text: config.batch_max_size === 1 ? text : JSON.stringify(text) };
    };
    return createLogger({
      plugin: 'kafka-logger',
      config: { ...config, log_format: undefined },
      scope: { ...scope, metadata },
      encode,
      sink,
    });
  },
});
