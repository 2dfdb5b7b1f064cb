import { definePlugin, portSchema } from '../../sdk/index.ts';
import { batchFields } from '../kit/batch/options.ts';
import { timeoutField } from '../kit/sinks/http.ts';
import { checkFormats } from './entry/format.ts';
import { entryFields, loggerMetadataSchema } from './entry/options.ts';
import { jsonBatch, type Line } from './logger.ts';
import { checkMessageFormat, createMessageLogger, metaFormatField, withoutEffect } from './message-logger.ts';
import { checkTopic, KAFKA_BATCH_BYTES, kafkaFields } from './wire/kafka/options.ts';
import { KafkaWriter } from './wire/kafka/writer.ts';

const UNUSED = {
  producer_batch_num: 'use batch_max_size',
  producer_batch_size: `a batch is at most ${KAFKA_BATCH_BYTES} bytes`,
  producer_max_buffering: 'use max_pending_entries in the metadata',
  producer_time_linger: 'use inactive_timeout and buffer_duration',
  api_version: 'every message has a timestamp',
};

const unused = (name: keyof typeof UNUSED) =>
  ({ description: `Has no effect: ${UNUSED[name]}.`, type: 'integer', minimum: 0 }) as const;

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
      meta_format: metaFormatField,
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
  check: (config) => [...checkTopic(config), ...withoutEffect(config, UNUSED), ...checkMessageFormat(config)],
  create(config, scope) {
    const brokers = config.brokers ?? Object.entries(config.broker_list ?? {}).map(([host, port]) => ({ host, port }));
    const writer = new KafkaWriter({ ...config, brokers }, config.timeout * 1000);
    const sink = {
      concurrency: 4,
      batchBytes: KAFKA_BATCH_BYTES,
      send: (lines: Line[]) => writer.write([jsonBatch(lines, config)]),
      close: () => writer.close(),
    };
    return createMessageLogger({ plugin: 'kafka-logger', config, scope, sink });
  },
});
