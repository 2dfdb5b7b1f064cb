// From an upstream to the fields that ApisixUpstream and BackendTrafficPolicy share.
import type { JsonObject } from '../../../base/json.ts';
import type { Upstream } from '../../../model/upstream.ts';
import { noteOmitted } from './flat-route.ts';

const inSeconds = (seconds: number | undefined): string | undefined =>
  seconds === undefined ? undefined : `${seconds}s`;

export const timeoutsOf = (timeout: Upstream['timeout']): JsonObject | undefined =>
  timeout && { connect: inSeconds(timeout.connect), send: inSeconds(timeout.send), read: inSeconds(timeout.read) };

interface Verdict {
  interval?: number;
  http_statuses?: number[];
  http_failures?: number;
  tcp_failures?: number;
}

function verdictOf({ interval, http_statuses, http_failures, tcp_failures, ...same }: Verdict = {}): JsonObject {
  const counts = { httpFailures: http_failures, tcpFailures: tcp_failures };
  return { ...same, ...counts, interval: inSeconds(interval), httpCodes: http_statuses };
}

function healthCheckOf(
  { active, passive }: NonNullable<Upstream['checks']>,
  isPolicy: boolean,
  notes: string[],
): JsonObject {
  const { type, timeout, concurrency, host, port, http_path, https_verify_certificate, req_headers, ...others } =
    active;
  const { healthy, unhealthy, ...omitted } = others;
  noteOmitted(notes, 'upstream.checks.active.', omitted);
  const verdicts = (of: { healthy?: Verdict; unhealthy?: Verdict }): JsonObject => ({
    healthy: of.healthy && verdictOf(of.healthy),
    unhealthy: of.unhealthy && verdictOf(of.unhealthy),
  });
  const probe = { httpPath: http_path, strictTLS: https_verify_certificate, requestHeaders: req_headers };
  return {
    active: {
      type,
      timeout: isPolicy ? inSeconds(timeout) : timeout,
      concurrency,
      host,
      port,
      ...probe,
      ...verdicts(active),
    },
    passive: passive && { type: passive.type, ...verdicts(passive) },
  };
}

/** The caller carries the nodes. */
export function settingsOf(upstream: Upstream, isPolicy: boolean, notes: string[]): JsonObject {
  const { id, name, desc, labels, create_time, update_time, nodes, discovery_type, service_name, ...settings } =
    upstream;
  const { type, hash_on, key, scheme, retries, timeout, pass_host, upstream_host, checks, ...omitted } = settings;
  noteOmitted(notes, 'upstream.', omitted);
  return {
    loadbalancer: type === undefined || type === 'roundrobin' ? undefined : { type, hashOn: hash_on, key },
    scheme,
    retries,
    timeout: timeoutsOf(timeout),
    passHost: pass_host,
    upstreamHost: upstream_host,
    healthCheck: checks && healthCheckOf(checks, isPolicy, notes),
  };
}
