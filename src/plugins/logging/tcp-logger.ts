import { definePlugin } from '../../sdk/index.ts';
import { batchFields } from '../kit/batch/options.ts';
import { timeoutField } from '../kit/sinks/http.ts';
import { TcpWriter } from '../kit/sinks/tcp.ts';
import { checkFormats } from './entry/format.ts';
import { checkEntry, entryFields, loggerMetadataSchema } from './entry/options.ts';
import { addressFields, asJson, createLogger, jsonBatch, tlsField } from './logger.ts';

export const tcpLogger = definePlugin({
  name: 'tcp-logger',
  version: 0.1,
  priority: 405,
  description: 'Sends an entry for each request over TCP, one batch a connection.',
  schema: {
    type: 'object',
    properties: {
      ...addressFields,
      tls: tlsField,
      tls_options: { description: 'The server name for TLS. By default, the host.', type: 'string' },
      timeout: timeoutField('Milliseconds', 1000),
      ...entryFields,
      ...batchFields('tcp logger'),
    },
    required: ['host', 'port'],
  },
  metadataSchema: loggerMetadataSchema,
  checkMetadata: checkFormats,
  addressFields: ['host'],
  check: checkEntry,
  create(config, scope) {
    const { host, port, tls, tls_options, timeout } = config;
    const writer = new TcpWriter({ host, port, tls, serverName: tls_options, timeoutMs: timeout, idleMs: 0 });
    return createLogger({
      plugin: 'tcp-logger',
      config,
      scope,
      encode: asJson,
      sink: { concurrency: 4, send: (lines) => writer.write(jsonBatch(lines, config)) },
    });
  },
});
