import { definePlugin } from '../../sdk/index.ts';
import { batchFields } from '../kit/batch/options.ts';
import { checkEndpoints, HTTP_CONCURRENCY, inTurn, timeoutField, verifyField } from '../kit/sinks/http.ts';
import { checkFormats } from './entry/format.ts';
import { checkEntry, entryFields, loggerMetadataSchema } from './entry/options.ts';
import { asJson, createLogger, textsOf } from './logger.ts';
import { checkTable, insertRows, tableFields } from './wire/clickhouse.ts';

export const clickhouseLogger = definePlugin({
  name: 'clickhouse-logger',
  version: 0.1,
  priority: 398,
  description: 'Inserts a row for each request into a ClickHouse table.',
  schema: {
    type: 'object',
    properties: {
      endpoint_addrs: {
        description: 'URLs of the HTTP interface, used in turn.',
        type: 'array',
        minItems: 1,
        items: { type: 'string' },
      },
      endpoint_addr: { description: 'The older form, for one URL.', type: 'string' },
      ...tableFields(''),
      timeout: timeoutField('Seconds', 3),
      ssl_verify: verifyField(true),
      ...entryFields,
      ...batchFields('clickhouse logger'),
    },
    oneOf: [{ required: ['endpoint_addrs'] }, { required: ['endpoint_addr'] }],
  },
  metadataSchema: loggerMetadataSchema,
  checkMetadata: checkFormats,
  secretFields: ['password'],
  addressFields: ['endpoint_addr', 'endpoint_addrs.*'],
  check: (config) => [...checkEndpoints(config), ...checkTable('logtable', config.logtable), ...checkEntry(config)],
  create(config, scope) {
    const nextUrl = inTurn(config.endpoint_addrs ?? [config.endpoint_addr ?? '']);
    const call = { timeoutMs: config.timeout * 1000, verifyTls: config.ssl_verify };
    return createLogger({
      plugin: 'clickhouse-logger',
      config,
      scope,
      encode: asJson,
      sink: {
        concurrency: HTTP_CONCURRENCY,
        send: (lines) => insertRows(config, textsOf(lines), { ...call, url: nextUrl() }),
      },
    });
  },
});
