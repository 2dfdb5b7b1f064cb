import {
  callService,
  compileTemplate,
  definePlugin,
  isObject,
  parseJson,
  type ServiceCall,
  type ServiceReply,
} from '../../sdk/index.ts';
import { PartlySent } from '../kit/batch/failures.ts';
import { batchFields } from '../kit/batch/options.ts';
import { checkHeaderNames } from '../kit/header-names.ts';
import {
  checkEndpoints,
  HTTP_CONCURRENCY,
  inTurn,
  isTransient,
  mergeHeaders,
  post,
  timeoutField,
  verifyField,
} from '../kit/sinks/http.ts';
import { checkFormats } from './entry/format.ts';
import { checkEntry, entryFields, loggerMetadataSchema } from './entry/options.ts';
import type { Recorded } from './entry/recorder.ts';
import { asJson, createLogger, type Line } from './logger.ts';
import { strftime, unknownDirectives } from './strftime.ts';

interface Document extends Line {
  index: string;
}

/** `{%Y.%m.%d}`, but not `${name}`. */
const TIME_FORMAT = /(?<!\$)\{([^{}]*)\}/;
const LONGEST_INDEX = 255;
const address = { type: 'string', pattern: '[^/]$' } as const;

const memberOf = (value: unknown, name: string): unknown => (isObject(value) ? value[name] : undefined);

/** How the server's version wants a document added. */
interface Dialect {
  action: 'create' | 'index';
  type?: '_doc';
}

/** Data streams take only `create`. */
const CURRENT: Dialect = { action: 'create' };

/** `undefined` if the server is too busy to say. A write-only user may not ask, so the current version is assumed. */
async function askDialect(call: ServiceCall): Promise<Dialect | undefined> {
  const { status, body } = await callService(call);
  if (isTransient(status)) return undefined;
  const version = String(memberOf(memberOf(parseJson(body.toString()), 'version'), 'number'));
  if (/^[56]\./.test(version)) return { action: 'index', type: '_doc' };
  // Before 7.5, `create` needs an id.
  return /^7\.[0-4]\./.test(version) ? { action: 'index' } : CURRENT;
}

/** A bulk request answers 200 even when documents failed. Its items are in the order of the documents. */
function throwIfAnyFailed({ body }: ServiceReply): void {
  const items = memberOf(parseJson(body.toString()), 'items');
  const failures = (Array.isArray(items) ? items : []).flatMap((item, at) => {
    const result = memberOf(item, 'create') ?? memberOf(item, 'index');
    const error = memberOf(result, 'error');
    return error ? [{ at, error, status: Number(memberOf(result, 'status')) }] : [];
  });
  if (failures.length === 0) return;
  const unsent = failures.filter(({ status }) => isTransient(status)).map(({ at }) => at);
  const worst = failures.find(({ status }) => !isTransient(status)) ?? failures[0];
  const cause = `documents were refused: ${memberOf(worst?.error, 'type')}`;
  throw new PartlySent(cause, unsent, failures.length - unsent.length);
}

/** A data stream needs `@timestamp`. A `log_format` is left as the user wrote it. */
const documentOf = ({ entry, parts }: Recorded, startedAt: number): Line =>
  asJson({ entry: parts ? { '@timestamp': new Date(startedAt).toISOString(), ...entry } : entry });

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
    // The parts alternate between text and date formats. A variable's value is never read as a date.
    const pieces = config.field.index
      .split(TIME_FORMAT)
      .map((text, at) => (at % 2 === 0 ? compileTemplate(text) : text));
    const nextUrl = inTurn(config.endpoint_addrs ?? [config.endpoint_addr ?? '']);
    const authorization = auth && `Basic ${Buffer.from(`${auth.username}:${auth.password}`).toString('base64')}`;
    const call = { timeoutMs: config.timeout * 1000, verifyTls: config.ssl_verify };
    const headers = mergeHeaders({ authorization }, config.headers);
    const bulkHeaders = mergeHeaders({ 'Content-Type': 'application/x-ndjson', Accept: 'application/json' }, headers);
    let dialect: Dialect | undefined;
    return createLogger<Document>({
      plugin: 'elasticsearch-logger',
      config,
      scope,
      parsesBody: pieces.some((piece) => typeof piece !== 'string' && piece.needsBody),
      encode(recorded, ctx) {
        const parts = pieces.map((piece) =>
          typeof piece === 'string' ? strftime(piece, new Date()) : piece.render(ctx),
        );
        // An empty name would fail the whole request. An invalid one fails this document alone.
        const index = parts.join('').slice(0, LONGEST_INDEX) || '_';
        return { ...documentOf(recorded, ctx.startedAt), index, extraBytes: Buffer.byteLength(index) };
      },
      sink: {
        concurrency: HTTP_CONCURRENCY,
        async send(documents) {
          const url = nextUrl();
          dialect ??= await askDialect({ ...call, url, headers });
          const { action, type: _type } = dialect ?? CURRENT;
          const body = documents
            .map(({ index, text }) => `${JSON.stringify({ [action]: { _index: index, _type } })}\n${text}\n`)
            .join('');
          await post({ ...call, url: `${url}/_bulk`, headers: bulkHeaders, body }, { inspect: throwIfAnyFailed });
        },
      },
    });
  },
});
