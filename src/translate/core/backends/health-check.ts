import type { HealthCheck } from '../../../model/kubernetes/apisix-health-check.ts';
import type { Upstream } from '../../../model/upstream.ts';
import { secondsOf } from '../durations.ts';
import { compact } from '../values.ts';

type Checks = NonNullable<Upstream['checks']>;
type Active = HealthCheck['active'];

/** APISIX's controller reads `timeout` as nanoseconds, so some manifests give it so. */
const NANOSECONDS_FROM = 1e6;

const listed = <T>(items: T[] | undefined): T[] | undefined => (items?.length ? items : undefined);

function healthy(written: Active['healthy']): Checks['active']['healthy'] {
  if (!written) return undefined;
  return compact({
    interval: secondsOf(written.interval),
    http_statuses: listed(written.httpCodes),
    successes: written.successes || undefined,
  });
}

function unhealthy(written: Active['unhealthy']): Checks['active']['unhealthy'] {
  if (!written) return undefined;
  return compact({
    interval: secondsOf(written.interval),
    http_statuses: listed(written.httpCodes),
    http_failures: written.httpFailures || undefined,
    tcp_failures: written.tcpFailures || undefined,
    timeouts: written.timeout || written.timeouts || undefined,
  });
}

export function translateHealthCheck({ active, passive }: HealthCheck): Checks {
  const { timeout = 0 } = active;
  return compact({
    active: compact({
      type: active.type,
      timeout: (timeout >= NANOSECONDS_FROM ? timeout / 1e9 : timeout) || undefined,
      concurrency: active.concurrency || undefined,
      host: active.host,
      port: active.port,
      http_path: active.httpPath || undefined,
      https_verify_certificate: active.strictTLS,
      req_headers: listed(active.requestHeaders),
      healthy: healthy(active.healthy),
      unhealthy: unhealthy(active.unhealthy),
    }),
    passive:
      passive &&
      compact({ type: passive.type, healthy: healthy(passive.healthy), unhealthy: unhealthy(passive.unhealthy) }),
  });
}
