// Lines of the access log in the syntax of nginx's `log_format`.
import { Buffer } from 'node:buffer';
import { type AccessLogSettings, type INGRESS_LOG_VARIABLES, LOG_VARIABLE } from '../model/server-settings.ts';
import type { Context } from '../sdk/context.ts';
import { variable, variableText } from '../sdk/index.ts';

type Reader = (ctx: Context) => string | undefined;

/** The variable in which the proxy leaves the milliseconds, if the format asks for them. */
export const CONNECT_TIME = 'upstream_connect_ms';
/** A client chooses the length of some values. */
const LONGEST_VALUE = 8192;
const SERVICE_UPSTREAM = /^Service\/([^/]+)\/([^:]+):([^;]+)/;
const UNPRINTABLE = /[^\x20\x21\x23-\x5b\x5d-\x7e]+/g;

const backendOf = (id: unknown): string[] | undefined => SERVICE_UPSTREAM.exec(String(id))?.slice(1);
const mainBackend = ({ route }: Context): string[] | undefined => backendOf(route?.value.upstream_id);
const seconds = (ms: number | undefined): string | undefined => (ms === undefined ? ms : (ms / 1000).toFixed(3));

const INGRESS_READERS: Record<(typeof INGRESS_LOG_VARIABLES)[number], Reader> = {
  namespace: ({ route }) => route?.value.labels?.['k8s/namespace'],
  ingress_name: ({ route }) => route?.value.labels?.['k8s/name'],
  service_name: (ctx) => mainBackend(ctx)?.[1],
  service_port: (ctx) => mainBackend(ctx)?.[2],
  location_path: (ctx) => ctx.matchedPath,
  server_name: (ctx) => ctx.matchedHost ?? '_',
  proxy_upstream_name: (ctx) => mainBackend(ctx)?.join('-'),
  proxy_host: (ctx) => mainBackend(ctx)?.join('-'),
  proxy_alternative_upstream_name: ({ proxy: { upstream }, route }) =>
    (upstream?.id === route?.value.upstream_id ? undefined : backendOf(upstream?.id)?.join('-')) ?? '',
  req_id: (ctx) => ctx.request.headers.get('x-request-id') ?? variableText(ctx.var('request_id')),
  the_real_ip: ({ request }) => request.clientAddress,
  best_http_host: ({ request }) => request.headers.get('x-forwarded-host'),
  pass_access_scheme: ({ request }) => request.headers.get('x-forwarded-proto'),
  proxy_protocol_addr: ({ connection }) => (connection.dialledPort ? connection.remoteAddress : undefined),
  upstream_response_length: ({ response }) =>
    response.source === 'upstream' ? String(response.bodyBytesSent) : undefined,
  request_time: (ctx) => seconds(ctx.elapsed),
  upstream_connect_time: ({ assignedVars }) => {
    const time = assignedVars?.get(CONNECT_TIME);
    return typeof time === 'number' ? seconds(time) : undefined;
  },
  upstream_header_time: ({ proxy }) => seconds(proxy.headerTime),
  upstream_response_time: ({ proxy }) => seconds(proxy.responseTime),
};
const OWN_READERS = new Map<string, Reader>(Object.entries(INGRESS_READERS));

function readerOf(name: string): Reader {
  const own = OWN_READERS.get(name);
  if (own) return own;
  const read = variable(name);
  return (ctx) => {
    const value = read(ctx);
    return value === undefined ? value : variableText(value);
  };
}

const hexEscaped = (text: string): string => Buffer.from(text).toString('hex').toUpperCase().replace(/../g, '\\x$&');

const ESCAPES = {
  default: (text: string): string => text.replace(UNPRINTABLE, hexEscaped),
  json: (text: string): string => JSON.stringify(text).slice(1, -1),
  // A decoded path could otherwise forge a line.
  none: (text: string): string => text.replace(/[\r\n]/g, hexEscaped),
};

export function compileLogFormat(format: string, escaping: AccessLogSettings['escape']): (ctx: Context) => string {
  const [escaped, absent] = [ESCAPES[escaping ?? 'default'], escaping ? '' : '-'];
  const parts: { before: string; read: Reader }[] = [];
  let at = 0;
  for (const found of format.matchAll(LOG_VARIABLE)) {
    parts.push({ before: format.slice(at, found.index), read: readerOf((found[1] ?? found[2] ?? '').toLowerCase()) });
    at = found.index + found[0].length;
  }
  const end = `${format.slice(at)}\n`;
  return (ctx) => {
    let line = '';
    for (const { before, read } of parts) {
      const value = read(ctx);
      line += before + (value === undefined ? absent : escaped(value.slice(0, LONGEST_VALUE)));
    }
    return line + end;
  };
}
