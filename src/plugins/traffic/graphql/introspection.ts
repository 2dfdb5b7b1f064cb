// Asks a GraphQL backend for its types, which cost decorations name.
import {
  type Context,
  callService,
  encodeUnsafe,
  type GatewayView,
  HeaderList,
  isObject,
  type JsonObject,
  parseJson,
} from '../../../sdk/index.ts';
import { ownUpstreamOf, sendThrough } from '../../../sdk/internal.ts';

export interface FieldFacts {
  /** Without any list or non-null wrapper. */
  readonly type: string | undefined;
  /** Of its arguments, by name. */
  readonly defaults: ReadonlyMap<string, unknown>;
}

export interface SchemaFacts {
  /** The type of `query`, `mutation` and `subscription`. */
  readonly roots: ReadonlyMap<string, string | undefined>;
  /** Each type's fields. */
  readonly types: ReadonlyMap<string, ReadonlyMap<string, FieldFacts>>;
}

const TIMEOUT_MS = 5000;
const LONGEST_REPLY = 8 * 1024 * 1024;
const MOST_WRAPPERS = 8;
const OPERATIONS = ['query', 'mutation', 'subscription'];

function question(): Buffer {
  const type = `${'kind name ofType { '.repeat(MOST_WRAPPERS)}kind name${' }'.repeat(MOST_WRAPPERS)}`;
  const fields = `fields(includeDeprecated: true) { name args { name defaultValue } type { ${type} } }`;
  const roots = OPERATIONS.map((operation) => `${operation}Type { name }`).join(' ');
  return Buffer.from(JSON.stringify({ query: `query { __schema { ${roots} types { name ${fields} } } }` }));
}

function byName<T>(list: unknown, read: (item: JsonObject) => T): Map<string, T> {
  return new Map((Array.isArray(list) ? list : []).filter(isObject).map((item) => [String(item.name), read(item)]));
}

function namedType(type: unknown): string | undefined {
  if (!isObject(type)) return undefined;
  return typeof type.name === 'string' ? type.name : namedType(type.ofType);
}

function factsOf(status: number, body: Buffer): SchemaFacts {
  if (status !== 200) throw new Error(`the introspection query got ${status}`);
  const answer = parseJson(body.toString());
  const schema = isObject(answer) && isObject(answer.data) ? answer.data.__schema : undefined;
  if (!isObject(schema)) throw new Error('the answer to the introspection query has no schema');
  const fieldFacts = ({ type, args }: JsonObject): FieldFacts => ({
    type: namedType(type),
    defaults: byName(args, ({ defaultValue }) => defaultValue),
  });
  return {
    roots: new Map(OPERATIONS.map((operation) => [operation, namedType(schema[`${operation}Type`])])),
    types: byName(schema.types, ({ fields }) => byName(fields, fieldFacts)),
  };
}

/** None of the client's credentials are sent, since the answer serves every client. */
export async function introspect(
  ctx: Context,
  gateway: GatewayView,
  config: { introspection_endpoint?: string; introspection_headers?: Record<string, string> },
): Promise<SchemaFacts> {
  const { introspection_endpoint: url, introspection_headers: extras = {} } = config;
  const [method, body, headers] = ['POST', question(), new HeaderList()];
  headers.set('Content-Type', 'application/json');
  for (const [name, value] of Object.entries(extras)) headers.set(name, value);
  if (url !== undefined) {
    // As with an upstream by default, and as in APISIX, the certificate is not verified.
    const settings = { timeoutMs: TIMEOUT_MS, replyLimit: LONGEST_REPLY, verifyTls: false, keepAlive: false };
    const answer = await callService({ url, method, headers, body, caller: config, ...settings });
    return factsOf(answer.status, answer.body);
  }
  const upstream = ownUpstreamOf(ctx.route) ?? ownUpstreamOf(ctx.service);
  if (!upstream) throw new Error('the route has no upstream; set introspection_endpoint');
  const written = ctx.route?.value.upstream ?? ctx.service?.value.upstream;
  const passed = written?.pass_host === 'node' ? undefined : ctx.request.headers.get('host');
  const host = ctx.proxy.host ?? (written?.pass_host === 'rewrite' ? written.upstream_host : passed);
  if (host !== undefined && !headers.has('host')) headers.set('Host', host);
  const timeouts = { connect: TIMEOUT_MS, send: TIMEOUT_MS, read: TIMEOUT_MS };
  const target = encodeUnsafe(ctx.request.rawPath);
  const answer = await sendThrough(gateway, { to: { upstream, ctx }, method, target, headers, body, timeouts });
  const pieces: Buffer[] = [];
  let length = 0;
  for await (const piece of answer.body) {
    length += piece.length;
    if (length > LONGEST_REPLY) throw new Error('the answer to the introspection query is over 8 MiB');
    pieces.push(piece);
  }
  return factsOf(answer.status, Buffer.concat(pieces));
}
