// From the body of a batch to its inner requests.
import {
  describeFault,
  type HeaderList,
  HTTP_METHODS,
  headerKey,
  type Infer,
  parseJson,
  ReplyError,
  type Subrequest,
  validateWithDefaults,
} from '../../../sdk/index.ts';

const LONGEST_HEAD = 32 * 1024;
const MOST_HEADERS = 200;

const single = [{ type: 'string' }, { type: 'number' }, { type: 'boolean' }] as const;
const values = {
  type: 'object',
  additionalProperties: { anyOf: [...single, { type: 'array', items: { anyOf: single } }] },
} as const;

const batchSchema = {
  type: 'object',
  properties: {
    query: values,
    headers: values,
    timeout: { type: 'integer', minimum: 1, default: 30_000 },
    pipeline: {
      type: 'array',
      minItems: 1,
      items: {
        type: 'object',
        properties: {
          version: { enum: [1, 1.1], default: 1.1 },
          method: { enum: HTTP_METHODS, default: 'GET' },
          path: { type: 'string', minLength: 1 },
          query: values,
          headers: values,
          body: { type: 'string' },
          ssl_verify: { type: 'boolean' },
        },
        required: ['path'],
        additionalProperties: false,
      },
    },
  },
  required: ['pipeline'],
} as const;

export type Batch = Infer<typeof batchSchema>;
type Item = Batch['pipeline'][number];
type Values = NonNullable<Batch['headers']>;

const badBody = (cause: string): ReplyError => new ReplyError(400, `bad request body: ${cause}`);
const sizeOf = (...parts: unknown[]): number => JSON.stringify(parts).length;

function checkHeaders(headers: Values | undefined, field: string): void {
  if (Object.values(headers ?? {}).flat().length > MOST_HEADERS)
    throw badBody(`${field}: has more than ${MOST_HEADERS} values`);
  const bad = Object.keys(headers ?? {}).find((name) => headerKey(name) === undefined);
  if (bad !== undefined) throw badBody(`${field}: ${JSON.stringify(bad.slice(0, 64))} is not a header name`);
}

/** Throws the reply for a bad batch, so that none of it is sent. */
export function readBatch(body: Buffer, mostItems: number): Batch {
  if (body.length === 0) throw new ReplyError(400, 'no request body, you should give at least one pipeline setting');
  const written = parseJson(body.toString());
  if (written === undefined) throw new ReplyError(400, 'invalid request body: it is not JSON');
  const checked = validateWithDefaults(batchSchema, written);
  if (!checked.ok) throw badBody(checked.faults.slice(0, 5).map(describeFault).join('; '));
  const { pipeline, headers, query } = checked.value;
  if (pipeline.length > mostItems)
    throw new ReplyError(400, `too many pipeline requests, ${pipeline.length} exceeds the maximum of ${mostItems}`);
  checkHeaders(headers, 'headers');
  const common = sizeOf(headers, query);
  for (const [index, item] of pipeline.entries()) {
    checkHeaders(item.headers, `pipeline[${index}].headers`);
    if (common + sizeOf(item.path, item.headers, item.query) > LONGEST_HEAD)
      throw badBody(`pipeline[${index}]: its path, query and headers exceed ${LONGEST_HEAD} characters`);
  }
  return checked.value;
}

const escapeArg = (text: string): string => encodeURIComponent(Buffer.from(text).toString());

/** `true` gives a bare name, and `false` nothing. */
function encodeQuery(query: Values): string {
  const pairs = Object.entries(query).flatMap(([name, held]) =>
    [held]
      .flat()
      .filter((value) => value !== false)
      .map((value) => (value === true ? escapeArg(name) : `${escapeArg(name)}=${escapeArg(String(value))}`)),
  );
  return pairs.join('&');
}

/** The outer request's headers, less those about its own body. A compressed reply could not be put in JSON. */
export function inheritedHeaders(outer: HeaderList): HeaderList {
  const headers = outer.clone();
  for (const [name] of outer) if (/^(?:content-|accept-encoding$|expect$)/i.test(name)) headers.delete(name);
  return headers;
}

export function subrequestOf(batch: Batch, item: Item, inherited: HeaderList): Subrequest {
  const headers = inherited.clone();
  for (const [name, held] of [...Object.entries(batch.headers ?? {}), ...Object.entries(item.headers ?? {})]) {
    headers.delete(name);
    for (const value of [held].flat()) headers.append(name, String(value));
  }
  const query = encodeQuery({ ...batch.query, ...item.query });
  return {
    method: item.method,
    target: query === '' ? item.path : `${item.path}${item.path.includes('?') ? '&' : '?'}${query}`,
    httpVersion: item.version === 1 ? '1.0' : '1.1',
    headers,
    body: item.body === undefined ? undefined : Buffer.from(item.body),
  };
}
