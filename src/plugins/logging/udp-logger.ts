import { definePlugin, messageOf } from '../../sdk/index.ts';
import { batchFields } from '../kit/batch/options.ts';
import { timeoutField } from '../kit/sinks/http.ts';
import { DATAGRAM_BYTES, sendDatagrams } from '../kit/sinks/udp.ts';
import { checkFormats } from './entry/format.ts';
import { checkEntry, entryFields, loggerMetadataSchema } from './entry/options.ts';
import { addressFields, asJson, createLogger, jsonBatch } from './logger.ts';

export const udpLogger = definePlugin({
  name: 'udp-logger',
  version: 0.1,
  priority: 400,
  description: 'Sends an entry for each request over UDP, one batch a datagram.',
  schema: {
    type: 'object',
    properties: { ...addressFields, timeout: timeoutField('Seconds', 3), ...entryFields, ...batchFields('udp logger') },
    required: ['host', 'port'],
  },
  metadataSchema: loggerMetadataSchema,
  checkMetadata: checkFormats,
  addressFields: ['host'],
  check: checkEntry,
  create: (config, scope) =>
    createLogger({
      plugin: 'udp-logger',
      config,
      scope,
      encode: asJson,
      sink: {
        concurrency: 4,
        batchBytes: DATAGRAM_BYTES - '['.length,
        send: (lines) =>
          sendDatagrams(config.host, config.port, [jsonBatch(lines, config)], config.timeout * 1000).catch((error) => {
            // The one datagram held every entry, so none of them was sent.
            throw new Error(messageOf(error));
          }),
      },
    }),
});
