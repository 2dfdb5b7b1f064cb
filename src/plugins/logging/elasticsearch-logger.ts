import {
  callService,
  compileTemplate,
  definePlugin,
  isObject,
  parseJson,
  type ServiceCall,
  type ServiceReply,
} from '../../sdk/index.ts';
import { checkHeaderNames } from '../header-names.ts';
import { PartlySent } from './batch/batcher.ts';
import { batchFields } from './batch/options.ts';
import { checkFormats } from './entry/format.ts';
import { checkEntry, entryFields, loggerMetadataSchema } from './entry/options.ts';
import { asJson, createLogger, type Line } from './logger.ts';
import { strftime, unknownDirectives } from './strftime.ts';
import {
  checkEndpoints,
  HTTP_CONCURRENCY,
  inTurn,
  mergeHeaders,
  post,
  timeoutField,
  verifyField,
} from './wire/http.ts';

interface Document extends Line {
  index: string;
}

/** `{%Y.%m.%d}`, but not `${name}`. */
const TIME_FORMAT = /(?<!\$)\{([^{}]*)\}/;
const LONGEST_INDEX = 255;
const address = { type: 'string', pattern: '[^/]$' } as const;

const memberOf = (value: unknown, name: string): unknown => (isObject(value) ? value[name] : undefined);

/** Before version 7, a document needs a type. A user who may only write cannot ask, and is taken to have a later one. */
async function needsType(call: ServiceCall): Promise<boolean> {
  const { body } = await callService(call);
  return /^[56]\./.test(String(memberOf(memberOf(parseJson(body.toString()), 'version'), 'number')));
}

/** A bulk request answers 200 even when documents were refused. */
function throwIfRefused({ body }: ServiceReply): void {
  const items = memberOf(parseJson(body.toString()), 'items');
  const errors = (Array.isArray(items) ? items : []).map((item) => memberOf(memberOf(item, 'index'), 'error'));
  const refused = errors.flatMap((error, index) => (error ? [index] : []));
  if (refused.length > 0)
    throw new PartlySent(`documents were refused: ${memberOf(errors.find(Boolean), 'type')}`, refused);
}

export const elasticsearchLogger = definePlugin({
  name: 'elasticsearch-logger',
  version: 0.1,
  priority: 413,
  description: 'Indexes an entry for each request in Elasticsearch.',
  schema: {
    type: 'object',
    properties: {
      endpoint_addrs: {
        description: 'Base URLs with no final slash, used in turn.',
        type: 'array',
        minItems: 1,
        items: address,
      },
      endpoint_addr: { ...address, description: 'The older form, for one URL.' },
      field: {
        description: 'Where documents go.',
        type: 'object',
        properties: {
          index: { description: 'The index. It may hold variables, and dates such as `{%Y.%m.%d}`.', type: 'string' },
        },
        required: ['index'],
      },
      auth: {
        description: 'Credentials for basic authentication.',
        type: 'object',
        properties: {
          username: { description: 'The user.', type: 'string', minLength: 1 },
          password: { description: 'The password.', type: 'string', minLength: 1 },
        },
        required: ['username', 'password'],
      },
      headers: {
        description: 'More headers, such as an API key.',
        type: 'object',
        minProperties: 1,
        additionalProperties: { type: 'string', minLength: 1 },
      },
      timeout: timeoutField('Seconds', 10),
      ssl_verify: verifyField(true),
      ...entryFields,
      ...batchFields('elasticsearch-logger'),
    },
    required: ['field'],
    oneOf: [{ required: ['endpoint_addrs'] }, { required: ['endpoint_addr'] }],
  },
  metadataSchema: loggerMetadataSchema,
  checkMetadata: checkFormats,
  secretFields: ['auth.password', 'headers'],
  addressFields: ['endpoint_addr', 'endpoint_addrs.*'],
  *check(config) {
    yield* [
      ...checkEndpoints(config),
      ...checkHeaderNames('headers', Object.keys(config.headers ?? {})),
      ...checkEntry(config),
    ];
    const formats = config.field.index.split(TIME_FORMAT).filter((_, at) => at % 2 === 1);
    for (const unknown of formats.flatMap(unknownDirectives))
      yield { field: 'field.index', cause: `${unknown} is not a known part of a date` };
  },
  create(config, scope) {
    const { auth } = config;
    // Text and dates take turns. A variable's value is never read as a date.
    const pieces = config.field.index
      .split(TIME_FORMAT)
      .map((text, at) => (at % 2 === 0 ? compileTemplate(text) : text));
    const nextUrl = inTurn(config.endpoint_addrs ?? [config.endpoint_addr ?? '']);
    const authorization = auth && `Basic ${Buffer.from(`${auth.username}:${auth.password}`).toString('base64')}`;
    const call = { timeoutMs: config.timeout * 1000, verifyTls: config.ssl_verify };
    const headers = mergeHeaders({ authorization }, config.headers);
    const bulkHeaders = mergeHeaders({ 'Content-Type': 'application/x-ndjson', Accept: 'application/json' }, headers);
    let isTyped: boolean | undefined;
    return createLogger<Document>({
      plugin: 'elasticsearch-logger',
      config,
      scope,
      parsesBody: pieces.some((piece) => typeof piece !== 'string' && piece.needsBody),
      encode(recorded, ctx) {
        const index = pieces.map((piece) =>
          typeof piece === 'string' ? strftime(piece, new Date()) : piece.render(ctx),
        );
        return { ...asJson(recorded), index: index.join('').slice(0, LONGEST_INDEX) };
      },
      sink: {
        concurrency: HTTP_CONCURRENCY,
        async send(documents) {
          const url = nextUrl();
          isTyped ??= await needsType({ ...call, url, headers });
          const _type = isTyped ? '_doc' : undefined;
          const body = documents
            .map(({ index, text }) => `${JSON.stringify({ index: { _index: index, _type } })}\n${text}\n`)
            .join('');
          throwIfRefused(await post({ ...call, url: `${url}/_bulk`, headers: bulkHeaders, body }));
        },
      },
    });
  },
});
