import { hostname } from 'node:os';
import { type Context, parseQuery, variable } from '../../../sdk/index.ts';
import { Masker } from './masking.ts';

type Fields = Record<string, string | string[]>;

export interface Bodies {
  request?: string;
  response?: string;
}

type Latencies = { latency: number; upstream_latency: number | undefined; apisix_latency: number };

export type DefaultEntry = Latencies & {
  request: {
    url: string;
    uri: string;
    method: string;
    headers: Fields;
    querystring: Fields;
    size: number;
    body?: string;
  };
  response: { status: number; headers: Fields; size: number; body?: string };
  server: { hostname: string; version: string };
  upstream: string | undefined;
  service_id: string;
  route_id: string | undefined;
  consumer: { username: string } | undefined;
  client_ip: string;
  start_time: number;
};

export const HOSTNAME = hostname();
const readBytesSent = variable('bytes_sent');

export const bytesSent = (ctx: Context): number => Number(readBytesSent(ctx));
const toMicroseconds = (ms: number): number => Math.round(ms * 1000) / 1000;

/** In milliseconds. */
export function latenciesOf({ elapsed, proxy: { responseTime } }: Context): Latencies {
  return {
    latency: toMicroseconds(elapsed),
    upstream_latency: responseTime === undefined ? undefined : toMicroseconds(responseTime),
    apisix_latency: toMicroseconds(Math.max(0, elapsed - (responseTime ?? 0))),
  };
}

/** What APISIX logs when there is no `log_format`, with credentials masked. */
export function defaultEntry(ctx: Context, version: string, bodies: Bodies): DefaultEntry {
  const { request, response, route, identity } = ctx;
  const masker = new Masker(ctx);
  const uri = masker.url(request.target);
  return {
    request: {
      url: `${request.scheme}://${request.host}:${ctx.connection.localPort}${uri}`,
      uri,
      method: request.method,
      headers: masker.headers(request.headers),
      querystring: parseQuery(masker.query(request.query)),
      size: request.bytesReceived,
      body: bodies.request,
    },
    response: {
      status: response.status,
      headers: masker.headers(response.headers),
      size: bytesSent(ctx),
      body: bodies.response,
    },
    server: { hostname: HOSTNAME, version },
    upstream: ctx.proxy.node,
    service_id: route ? (ctx.service?.id ?? '') : request.host,
    route_id: route?.id,
    consumer: identity && { username: identity.consumer.username },
    client_ip: request.clientAddress,
    start_time: ctx.startedAt,
    ...latenciesOf(ctx),
  };
}
