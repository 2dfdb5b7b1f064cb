import { definePlugin } from '../../sdk/index.ts';
import { batchFields } from '../kit/batch/options.ts';
import { timeoutField } from '../kit/sinks/http.ts';
import { checkFormats } from './entry/format.ts';
import { entryFields, loggerMetadataSchema } from './entry/options.ts';
import { jsonBatch, tlsField } from './logger.ts';
import { checkMessageFormat, createMessageLogger, metaFormatField } from './message-logger.ts';
import { splitAddress } from './wire/rocketmq/connection.ts';
import { RocketMqProducer } from './wire/rocketmq/producer.ts';

/** A broker takes 4 MiB by default, with the message's properties. */
const BATCH_BYTES = 4_000_000;
/** These two bytes separate a message's properties. */
const property = { type: 'string', pattern: '^[^\\x01\\x02]*$' } as const;

export const rocketmqLogger = definePlugin({
  name: 'rocketmq-logger',
  version: 0.1,
  priority: 402,
  description: 'Sends an entry for each request to a RocketMQ topic, one batch a message.',
  schema: {
    type: 'object',
    properties: {
      nameserver_list: {
        description: 'Name servers, as `host:port`. They are tried in order.',
        type: 'array',
        minItems: 1,
        items: { type: 'string' },
      },
      topic: { description: 'The topic, which must exist.', type: 'string' },
      key: { ...property, description: "Each message's key." },
      tag: { ...property, description: "Each message's tag." },
      meta_format: metaFormatField,
      use_tls: tlsField,
      access_key: { description: "The access key, for brokers' ACLs.", type: 'string', default: '' },
      secret_key: { description: 'Its secret.', type: 'string', default: '' },
      timeout: { ...timeoutField('Seconds', 3), description: 'Seconds for each request to a server.' },
      ...entryFields,
      ...batchFields('rocketmq logger'),
    },
    required: ['nameserver_list', 'topic'],
  },
  metadataSchema: loggerMetadataSchema,
  checkMetadata: checkFormats,
  secretFields: ['secret_key'],
  addressFields: ['nameserver_list'],
  *check(config) {
    for (const [index, address] of config.nameserver_list.entries()) {
      if (!splitAddress(address)) yield { field: `nameserver_list[${index}]`, cause: 'must be host:port' };
    }
    yield* checkMessageFormat(config);
  },
  create(config, scope) {
    const producer = new RocketMqProducer(config);
    return createMessageLogger({
      plugin: 'rocketmq-logger',
      config,
      scope,
      sink: {
        concurrency: 4,
        batchBytes: BATCH_BYTES,
        send: (lines) => producer.send(jsonBatch(lines, config)),
        close: () => producer.close(),
      },
    });
  },
});
