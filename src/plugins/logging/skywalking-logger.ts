import { definePlugin } from '../../sdk/index.ts';
import { batchFields } from '../kit/batch/options.ts';
import { HOSTNAME } from '../kit/request-stats.ts';
import { checkUrl, HTTP_CONCURRENCY, post, timeoutField } from '../kit/sinks/http.ts';
import { parseSw8 } from '../kit/sw8.ts';
import { checkFormats } from './entry/format.ts';
import { checkEntry, entryFields, loggerMetadataSchema } from './entry/options.ts';
import { createLogger, textsOf } from './logger.ts';

function traceContextOf(header: string | undefined): object | undefined {
  const parent = parseSw8(header);
  return (
    parent && { traceId: parent.traceId, traceSegmentId: parent.parentTraceSegmentId, spanId: parent.parentSpanId }
  );
}

export const skywalkingLogger = definePlugin({
  name: 'skywalking-logger',
  version: 0.1,
  priority: 408,
  description: "Sends an entry for each request to SkyWalking's log service, tied to the request's trace.",
  schema: {
    type: 'object',
    properties: {
      endpoint_addr: { description: 'The OAP server. Entries go to `/v3/logs`, whatever its path.', type: 'string' },
      service_name: { description: 'The service that reports.', type: 'string', default: 'APISIX' },
      service_instance_name: {
        description: "Its instance. `$hostname` is this machine's name.",
        type: 'string',
        default: 'APISIX Instance Name',
      },
      timeout: timeoutField('Seconds', 3),
      ...entryFields,
      ...batchFields('skywalking logger'),
    },
    required: ['endpoint_addr'],
  },
  metadataSchema: loggerMetadataSchema,
  checkMetadata: checkFormats,
  addressFields: ['endpoint_addr'],
  check: (config) => [...checkUrl('endpoint_addr', config.endpoint_addr), ...checkEntry(config)],
  create(config, scope) {
    const serviceInstance = config.service_instance_name === '$hostname' ? HOSTNAME : config.service_instance_name;
    const call = {
      url: new URL('/v3/logs', config.endpoint_addr),
      headers: { 'Content-Type': 'application/json' },
      timeoutMs: config.timeout * 1000,
    };
    return createLogger({
      plugin: 'skywalking-logger',
      config,
      scope,
      encode: ({ entry }, { request }) => ({
        text: JSON.stringify({
          traceContext: traceContextOf(request.headers.get('sw8')),
          body: { json: { json: JSON.stringify(entry) } },
          service: config.service_name,
          serviceInstance,
          endpoint: request.path,
        }),
      }),
      sink: {
        concurrency: HTTP_CONCURRENCY,
        send: (lines) => post({ ...call, body: `[${textsOf(lines).join(',')}]` }),
      },
    });
  },
});
