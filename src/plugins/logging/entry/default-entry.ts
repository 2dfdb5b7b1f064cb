import { type Context, parseQuery } from '../../../sdk/index.ts';
import { Masker } from '../../kit/masking.ts';
import { bytesSent, HOSTNAME, type Latencies, latenciesOf } from '../../kit/request-stats.ts';

type Fields = Record<string, string | string[]>;

export interface Bodies {
  request?: string;
  response?: string;
}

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
