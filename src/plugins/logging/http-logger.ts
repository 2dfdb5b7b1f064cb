import { definePlugin } from '../../sdk/index.ts';
import { batchFields } from '../kit/batch/options.ts';
import { checkUrl, HTTP_CONCURRENCY, post, timeoutField, verifyField } from '../kit/sinks/http.ts';
import { checkFormats } from './entry/format.ts';
import { checkEntry, entryFields, loggerMetadataSchema } from './entry/options.ts';
import { asRoutedJson, createLogger, jsonBatch, textsOf } from './logger.ts';

export const httpLogger = definePlugin({
  name: 'http-logger',
  version: 0.1,
  priority: 410,
  description: 'Posts an entry for each request to an HTTP server, in batches.',
  schema: {
    type: 'object',
    properties: {
      uri: { description: 'Where to post.', type: 'string' },
      auth_header: { description: 'The value of the Authorization header.', type: 'string' },
      concat_method: {
        description: 'Send a batch as a JSON array, or as one entry a line.',
        enum: ['json', 'new_line'],
        default: 'json',
      },
      timeout: timeoutField('Seconds', 3),
      ssl_verify: verifyField(false),
      ...entryFields,
      ...batchFields('http logger'),
    },
    required: ['uri'],
  },
  metadataSchema: loggerMetadataSchema,
  checkMetadata: checkFormats,
  secretFields: ['auth_header'],
  addressFields: ['uri'],
  check: (config) => [...checkUrl('uri', config.uri), ...checkEntry(config)],
  create(config, scope) {
    const isJson = config.concat_method === 'json';
    const call = {
      url: config.uri,
      headers: { 'Content-Type': isJson ? 'application/json' : 'text/plain', Authorization: config.auth_header },
      timeoutMs: config.timeout * 1000,
      verifyTls: config.ssl_verify,
    };
    return createLogger({
      plugin: 'http-logger',
      config,
      scope,
      encode: asRoutedJson,
      sink: {
        concurrency: HTTP_CONCURRENCY,
        async send(lines) {
          await post({ ...call, body: isJson ? jsonBatch(lines, config) : textsOf(lines).join('\n') });
        },
      },
    });
  },
});
