import { definePlugin, isObject, parseJson, type ServiceReply } from '../../sdk/index.ts';
import { PartlySent } from '../kit/batch/failures.ts';
import { batchFields } from '../kit/batch/options.ts';
import { HOSTNAME } from '../kit/request-stats.ts';
import { checkUrl, HTTP_CONCURRENCY, post, timeoutField, verifyField } from '../kit/sinks/http.ts';
import { checkFormats } from './entry/format.ts';
import { formatFields, loggerMetadataSchema } from './entry/options.ts';
import type { Recorded } from './entry/recorder.ts';
import { createLogger, type Line, textsOf } from './logger.ts';

function eventOf({ entry, parts }: Recorded): object {
  if (!parts) return entry;
  const { request, response, latency, upstream } = parts.standard;
  return {
    ...parts.extra,
    request_url: request.url,
    request_method: request.method,
    request_headers: request.headers,
    request_query: request.querystring,
    request_size: request.size,
    response_headers: response.headers,
    response_status: response.status,
    response_size: response.size,
    latency,
    upstream,
  };
}

function encode(recorded: Recorded): Line {
  const envelope = {
    time: Date.now() / 1000,
    host: HOSTNAME,
    source: 'apache-apisix-splunk-hec-logging',
    sourcetype: '_json',
  };
  return { text: JSON.stringify({ ...envelope, event: eventOf(recorded) }) };
}

/** The collector keeps the events before an invalid one, and reads no further. */
function throwIfOneIsInvalid({ status, body }: ServiceReply, count: number): void {
  const reply = status === 400 ? parseJson(body.toString()) : undefined;
  const invalid = isObject(reply) ? reply['invalid-event-number'] : undefined;
  if (typeof invalid !== 'number' || invalid < 0 || invalid >= count) return;
  const unread = Array.from({ length: count - invalid - 1 }, (_, offset) => invalid + 1 + offset);
  throw new PartlySent('the collector found an event invalid', unread, 1);
}

export const splunkHecLogging = definePlugin({
  name: 'splunk-hec-logging',
  version: 0.1,
  priority: 409,
  description: "Sends an event for each request to Splunk's HTTP Event Collector.",
  schema: {
    type: 'object',
    properties: {
      endpoint: {
        description: 'The collector.',
        type: 'object',
        properties: {
          uri: { description: 'Its URL, with the path.', type: 'string' },
          token: { description: 'Its token.', type: 'string' },
          channel: { description: 'Sent as `X-Splunk-Request-Channel`.', type: 'string' },
          timeout: timeoutField('Seconds', 10),
          keepalive_timeout: {
            description: 'Milliseconds for which a connection may idle.',
            type: 'integer',
            minimum: 1000,
            default: 60000,
          },
        },
        required: ['uri', 'token'],
      },
      ssl_verify: verifyField(true),
      ...formatFields,
      ...batchFields('splunk-hec-logging'),
    },
    required: ['endpoint'],
  },
  metadataSchema: loggerMetadataSchema,
  checkMetadata: checkFormats,
  secretFields: ['endpoint.token'],
  addressFields: ['endpoint.uri'],
  check: (config) => [...checkUrl('endpoint.uri', config.endpoint.uri), ...checkFormats(config)],
  create(config, scope) {
    const { endpoint, ssl_verify } = config;
    const call = {
      url: endpoint.uri,
      headers: {
        'Content-Type': 'application/json',
        Authorization: `Splunk ${endpoint.token}`,
        'X-Splunk-Request-Channel': endpoint.channel,
      },
      timeoutMs: endpoint.timeout * 1000,
      verifyTls: ssl_verify,
      keepAlive: { idleMs: endpoint.keepalive_timeout },
    };
    return createLogger({
      plugin: 'splunk-hec-logging',
      config,
      scope,
      encode,
      sink: {
        concurrency: HTTP_CONCURRENCY,
        batchBytes: 900_000,
        send: (lines) =>
          post(
            { ...call, body: textsOf(lines).join('') },
            { inspect: (reply) => throwIfOneIsInvalid(reply, lines.length) },
          ),
      },
    });
  },
});
