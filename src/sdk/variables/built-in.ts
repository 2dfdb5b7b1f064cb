// The table of built-in variables.
import { randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import { bytesToText } from '../bytes.ts';
import { type Context, RequestState } from '../context.ts';
import type { HeaderList } from '../headers.ts';
import { bodyField, formField } from './body.ts';
import type { Getter, Getters } from './getter.ts';
import { GRAPHQL_VARIABLES } from './graphql.ts';
import { LLM_VARIABLES, llmStats } from './llm.ts';
import { TIME_VARIABLES } from './time.ts';
import { TLS_VARIABLES } from './tls.ts';

const HOSTNAME = hostname();
const requestIds = new RequestState<string>();

/** As in nginx, `_` and `-` are the same, and repeated fields are joined. */
function header(name: string, listOf: (ctx: Context) => HeaderList | undefined): Getter {
  const wanted = name.toLowerCase().replaceAll('_', '-');
  const separator = wanted === 'cookie' ? '; ' : ', ';
  return (ctx) => {
    const wire = listOf(ctx)?.wire;
    if (wire === undefined) return undefined;
    let joined: string | undefined;
    for (let at = 0; at < wire.length; at += 3) {
      const key = wire[at] ?? '';
      if (key.length !== wanted.length) continue;
      if (key !== wanted && !(key.includes('_') && key.replaceAll('_', '-') === wanted)) continue;
      const value = bytesToText(wire[at + 2] ?? '');
      joined = joined === undefined ? value : joined + separator + value;
    }
    return joined;
  };
}

const fromBackend = ({ response }: Context): boolean => response.source === 'upstream';
const seconds = (ms: number | undefined): number | undefined => (ms === undefined ? ms : Math.round(ms) / 1000);
const requestLine: Getter = ({ request }) => `${request.method} ${request.target} HTTP/${request.httpVersion}`;
const query: Getter = ({ request }) => request.query || undefined;
const nodeAddress: Getter = ({ proxy }) => proxy.node?.replace(/^\[|\]?:\d+$/g, '');

function requestId(ctx: Context): string {
  const id = requestIds.get(ctx) ?? randomUUID().replaceAll('-', '');
  requestIds.set(ctx, id);
  return id;
}

/** A trusted proxy's chain already names the client, so the proxy's address is appended. */
function forwardedFor({ connection, request }: Context): string {
  const hops = request.headers.getAll('x-forwarded-for');
  return [...hops, connection.trusted && hops.length > 0 ? connection.remoteAddress : request.clientAddress].join(', ');
}

function basicUser({ request }: Context): string | undefined {
  const encoded = /^basic +(\S+)/i.exec(request.headers.get('authorization') ?? '')?.[1];
  return encoded && /^([^:]+):/.exec(Buffer.from(encoded, 'base64').toString())?.[1];
}

/** The head is counted as HTTP/1.1 would write it, less its reason phrase. */
function bytesSent({ response }: Context): number {
  if (response.status === 0) return 0;
  const { wire } = response.headers;
  let size = 'HTTP/1.1 200 \r\n\r\n'.length + response.bodyBytesSent;
  for (let at = 0; at < wire.length; at += 3) size += (wire[at]?.length ?? 0) + (wire[at + 2]?.length ?? 0) + 4;
  return size;
}

const NUMBERS: Getters = {
  status: ({ response }) => response.status,
  request_length: ({ request }) => request.bytesReceived,
  request_time: (ctx) => seconds(ctx.elapsed),
  body_bytes_sent: ({ response }) => response.bodyBytesSent,
  bytes_sent: bytesSent,
  upstream_header_time: ({ proxy }) => seconds(proxy.headerTime),
  upstream_response_time: ({ proxy }) => seconds(proxy.responseTime),
  balancer_port: ({ proxy: { node } }) => node && Number(node.slice(node.lastIndexOf(':') + 1)),
};

const TEXTS: Getters = {
  uri: ({ request }) => request.path,
  document_uri: ({ request }) => request.path,
  request_uri: ({ request }) => request.target,
  real_request_uri: ({ request }) => request.target,
  args: query,
  query_string: query,
  is_args: ({ request }) => (request.query === '' ? '' : '?'),
  host: ({ request }) => request.host,
  scheme: ({ request }) => request.scheme,
  https: ({ request }) => (request.scheme === 'https' ? 'on' : ''),
  request: requestLine,
  request_line: requestLine,
  method: ({ request }) => request.method,
  request_method: ({ request }) => request.method,
  request_id: requestId,
  request_body: ({ request: { body } }) => (body?.length ? body.toString() : undefined),
  request_completion: ({ response }) => (response.finished ? 'OK' : ''),
  content_type: ({ request }) => request.headers.get('content-type'),
  content_length: ({ request }) => request.headers.get('content-length'),
  remote_addr: ({ request }) => request.clientAddress,
  remote_port: ({ request }) => String(request.clientPort),
  remote_user: basicUser,
  realip_remote_addr: ({ connection }) => connection.remoteAddress,
  realip_remote_port: ({ connection }) => String(connection.remotePort),
  proxy_add_x_forwarded_for: forwardedFor,
  server_addr: ({ connection }) => connection.localAddress,
  server_port: ({ connection }) => String(connection.localPort),
  // APISIX has one nginx server, whose name is `_`.
  server_name: () => '_',
  server_protocol: ({ request }) => `HTTP/${request.httpVersion}`,
  http2: ({ request }) => (request.httpVersion.startsWith('2') ? (request.scheme === 'https' ? 'h2' : 'h2c') : ''),
  hostname: () => HOSTNAME,
  pid: () => String(process.pid),
  upstream_addr: ({ proxy }) => proxy.node,
  upstream_status: ({ proxy }) => proxy.status?.toString(),
  upstream_uri: ({ request }) => (request.query === '' ? request.rawPath : `${request.rawPath}?${request.query}`),
  upstream_host: ({ proxy, request }) => proxy.host ?? request.headers.get('host') ?? request.host,
  upstream_scheme: ({ proxy, route, service }) =>
    proxy.scheme ?? (route?.value.upstream ?? service?.value.upstream)?.scheme ?? 'http',
  balancer_ip: nodeAddress,
  route_id: ({ route }) => route?.id,
  route_name: ({ route }) => route?.value.name,
  service_id: ({ service }) => service?.id,
  service_name: ({ service }) => service?.value.name,
  matched_host: (ctx) => ctx.matchedHost,
  matched_uri: (ctx) => ctx.matchedPath,
  consumer_name: ({ identity }) => identity?.consumer.username,
  consumer_group_id: ({ identity }) => identity?.consumer.group_id?.toString(),
};

const NAMED = new Map(
  Object.entries({ ...NUMBERS, ...TEXTS, ...TIME_VARIABLES, ...TLS_VARIABLES, ...GRAPHQL_VARIABLES }),
);

const FAMILIES: readonly [prefix: string, compile: (rest: string) => Getter][] = [
  ['http_', (name) => header(name, (ctx) => ctx.request.headers)],
  ['arg_', (name) => (ctx) => ctx.request.arg(name)],
  ['cookie_', (name) => (ctx) => ctx.request.cookie(name)],
  ['uri_param_', (name) => (ctx) => ctx.param(name)],
  ['post_arg_', formField],
  ['post_arg.', bodyField],
  ['sent_http_', (name) => header(name, (ctx) => ctx.response.headers)],
  ['sent_trailer_', (name) => header(name, (ctx) => ctx.response.trailers)],
  ['upstream_http_', (name) => header(name, (ctx) => (fromBackend(ctx) ? ctx.response.headers : undefined))],
  ['upstream_trailer_', (name) => header(name, (ctx) => (fromBackend(ctx) ? ctx.response.trailers : undefined))],
];

/** What these read as until a plugin gives them a value. */
export const DEFAULTS: ReadonlyMap<string, Getter> = new Map<string, Getter>([
  ['apisix_request_id', requestId],
  // As in APISIX, it is in milliseconds for a call to a model.
  ['apisix_upstream_response_time', (ctx) => llmStats.get(ctx)?.meter.duration ?? seconds(ctx.proxy.responseTime)],
  ...Object.entries(LLM_VARIABLES),
  ['resp_body', () => ''],
  ['upstream_unresolved_host', (ctx) => ctx.proxy.nodeName ?? nodeAddress(ctx)],
]);

export function builtIn(name: string): Getter | undefined {
  for (const [prefix, compile] of FAMILIES) if (name.startsWith(prefix)) return compile(name.slice(prefix.length));
  return NAMED.get(name);
}

export function isNumeric(name: string): boolean {
  return Object.hasOwn(NUMBERS, name);
}
