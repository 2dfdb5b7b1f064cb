import { definePlugin } from '../../sdk/index.ts';
import { batchFields } from '../kit/batch/options.ts';
import { timeoutField, verifyField } from '../kit/sinks/http.ts';
import { TcpWriter } from '../kit/sinks/tcp.ts';
import { checkFormats } from './entry/format.ts';
import { checkEntry, entryFields, loggerMetadataSchema } from './entry/options.ts';
import { addressFields, createLogger, textsOf } from './logger.ts';
import { SYSLOG_INFO, structuredData, syslogHeader } from './wire/syslog.ts';

const IDLE_MS = 120_000;

export const slsLogger = definePlugin({
  name: 'sls-logger',
  version: 0.1,
  priority: 406,
  description: "Sends an entry for each request to Alibaba Cloud's Simple Log Service, as syslog over TLS.",
  schema: {
    type: 'object',
    properties: {
      ...addressFields,
      project: { description: 'The project.', type: 'string' },
      logstore: { description: 'The Logstore in that project.', type: 'string' },
      access_key_id: { description: "The AccessKey's id.", type: 'string' },
      access_key_secret: { description: "The AccessKey's secret, which goes in every message.", type: 'string' },
      ssl_verify: verifyField(true),
      timeout: timeoutField('Milliseconds', 5000),
      ...entryFields,
      ...batchFields('sls-logger'),
    },
    required: ['host', 'port', 'project', 'logstore', 'access_key_id', 'access_key_secret'],
  },
  metadataSchema: loggerMetadataSchema,
  checkMetadata: checkFormats,
  secretFields: ['access_key_secret'],
  addressFields: ['host'],
  check: checkEntry,
  create(config, scope) {
    const { host, port, ssl_verify: verifyTls, timeout: timeoutMs } = config;
    const writer = new TcpWriter({ host, port, tls: true, verifyTls, timeoutMs, idleMs: IDLE_MS });
    const destination = structuredData('logservice', [
      ['project', config.project],
      ['logstore', config.logstore],
      ['access-key-id', config.access_key_id],
      ['access-key-secret', config.access_key_secret],
    ]);
    return createLogger({
      plugin: 'sls-logger',
      config,
      scope,
      encode: ({ entry }, { request }) => ({
        text: `${syslogHeader(SYSLOG_INFO, request.host, destination)}${JSON.stringify(entry)}\n`,
      }),
      sink: { concurrency: 4, send: (lines) => writer.write(textsOf(lines).join('')), close: () => writer.close() },
    });
  },
});
