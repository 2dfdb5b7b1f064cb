import { definePlugin, type Fault, type Infer, portSchema } from '../../sdk/index.ts';
import { batchFields } from '../kit/batch/options.ts';
import { checkUrl, HTTP_CONCURRENCY, post, timeoutField, verifyField } from '../kit/sinks/http.ts';
import { sendDatagrams } from '../kit/sinks/udp.ts';
import { checkFormats } from './entry/format.ts';
import { checkEntry, entryFields, loggerMetadataSchema } from './entry/options.ts';
import { createLogger, type Line, textsOf } from './logger.ts';
import { structuredData, syslogHeader } from './wire/syslog.ts';

/** In the order of their codes. `EMEGR` is APISIX's spelling. */
const SEVERITIES = ['EMEGR', 'ALERT', 'CRIT', 'ERR', 'WARNING', 'NOTICE', 'INFO', 'DEBUG'];
const USER_FACILITY = 8;
/** Loggly's number with IANA. */
const ENTERPRISE = 41058;
const DEFAULTS = { host: 'logs-01.loggly.com', port: 514, protocol: 'syslog', timeout: 5000 } as const;

const severity = { type: 'string', enum: SEVERITIES.flatMap((name) => [name, name.toLowerCase()]) } as const;
const priorityOf = (name: string): number => USER_FACILITY + SEVERITIES.indexOf(name.toUpperCase());

const metadataSchema = {
  type: 'object',
  properties: {
    host: { description: "Loggly's host. For HTTP it may be a URL.", type: 'string', default: DEFAULTS.host },
    port: { ...portSchema, description: 'The port for syslog.', default: DEFAULTS.port },
    protocol: {
      description: 'Send syslog over UDP, or post to the bulk endpoint.',
      enum: ['syslog', 'http', 'https'],
      default: DEFAULTS.protocol,
    },
    timeout: timeoutField('Milliseconds', DEFAULTS.timeout),
    ...loggerMetadataSchema.properties,
  },
} as const;

type Server = Pick<Infer<typeof metadataSchema>, 'host' | 'protocol'>;

/** The protocol may change while an entry waits, so it keeps its syslog header apart. */
interface Event extends Line {
  header: string;
}

const baseUrl = ({ host, protocol }: Server): string =>
  (host.includes('://') ? host : `${protocol}://${host}`).replace(/\/$/, '');

const checkServer = (server: Server): Fault[] =>
  server.protocol === 'syslog' ? [] : checkUrl('host', baseUrl(server));

export const loggly = definePlugin({
  name: 'loggly',
  version: 0.1,
  priority: 411,
  description: 'Sends an entry for each request to SolarWinds Loggly.',
  schema: {
    type: 'object',
    properties: {
      customer_token: { description: "The account's customer token.", type: 'string', pattern: '^[^\\s\\]"=]*$' },
      severity: { ...severity, description: 'The severity of syslog events.', default: 'INFO' },
      severity_map: {
        description: 'Other severities, by the status of the reply.',
        type: 'object',
        patternProperties: { '^[1-5][0-9]{2}$': severity },
        additionalProperties: false,
      },
      tags: {
        description: "Each event's tags.",
        type: 'array',
        minItems: 1,
        items: { type: 'string', pattern: '^(?!tag=)[ -~]*$' },
        default: ['apisix'],
      },
      ssl_verify: verifyField(true),
      ...entryFields,
      ...batchFields('loggly'),
    },
    required: ['customer_token'],
  },
  metadataSchema,
  checkMetadata: (metadata) => [...checkServer(metadata), ...checkFormats(metadata)],
  secretFields: ['customer_token'],
  addressFields: ['host'],
  check: checkEntry,
  create(config, scope) {
    const { customer_token: token, tags } = config;
    const account = structuredData(
      `${token}@${ENTERPRISE}`,
      tags.map((tag) => ['tag', tag]),
    );
    const usual = priorityOf(config.severity);
    const byStatus = new Map(
      Object.entries(config.severity_map ?? {}).map(([status, name]) => [Number(status), priorityOf(String(name))]),
    );

    function send(events: Event[]): Promise<void> {
      const server = scope.metadata() ?? DEFAULTS;
      if (server.protocol === 'syslog') {
        const messages = events.map(({ header, text }) => header + text);
        return sendDatagrams(server.host, server.port, messages, server.timeout);
      }
      return post({
        url: `${baseUrl(server)}/bulk/${encodeURIComponent(token)}/tag/bulk`,
        headers: { 'Content-Type': 'application/json', 'X-LOGGLY-TAG': tags.join(',') },
        body: textsOf(events).join('\n'),
        timeoutMs: server.timeout,
        verifyTls: config.ssl_verify,
      });
    }

    return createLogger({
      plugin: 'loggly',
      config,
      scope,
      encode({ entry }, { request, response }): Event {
        const header = syslogHeader(byStatus.get(response.status) ?? usual, request.host, account);
        return { text: JSON.stringify(entry), header, extraBytes: header.length };
      },
      sink: { concurrency: HTTP_CONCURRENCY, send },
    });
  },
});
