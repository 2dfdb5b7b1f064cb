// What both access logs and telemetry report about a request.
import { hostname } from 'node:os';
import { type Context, variable } from '../../sdk/index.ts';

export type Latencies = { latency: number; upstream_latency: number | undefined; apisix_latency: number };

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

/** APISIX's word for who made the reply. It says `nginx` when the backend could not be reached. */
export function responseSource({ response, proxy }: Context): string {
  if (response.source === 'upstream') return 'upstream';
  return response.source === 'gateway' && proxy.tries > 0 ? 'nginx' : 'apisix';
}
