// How results of probes and requests move a node between healthy and unhealthy.

import type { Infer } from '../../../base/schema.ts';
import type { healthCheckSchema } from '../../../model/health-check.ts';

export type Checks = Infer<typeof healthCheckSchema>;
/** What active and passive checks have in common. */
export type Rules = NonNullable<Checks['passive']>;

const RESULTS = ['success', 'http_failure', 'tcp_failure', 'timeout_failure'] as const;
export type Result = (typeof RESULTS)[number];
export type HealthStatus = 'healthy' | 'mostly_healthy' | 'mostly_unhealthy' | 'unhealthy';

// A node's state is one number, so that it fits a shared counter: a byte for each result's count, and then a flag.
const UNHEALTHY = 2 ** 32;
const unitOf = (result: Result): number => 256 ** RESULTS.indexOf(result);
const countOf = (state: number, result: Result): number => Math.floor(state / unitOf(result)) % 256;

export const isHealthy = (state: number): boolean => state < UNHEALTHY;

export function statusOf(state: number): HealthStatus {
  if (isHealthy(state)) return state === 0 ? 'healthy' : 'mostly_healthy';
  return countOf(state, 'success') === 0 ? 'unhealthy' : 'mostly_unhealthy';
}

export function countsOf(state: number): Record<Result, number> {
  return {
    success: countOf(state, 'success'),
    http_failure: countOf(state, 'http_failure'),
    tcp_failure: countOf(state, 'tcp_failure'),
    timeout_failure: countOf(state, 'timeout_failure'),
  };
}

/** A status in neither list says nothing. */
export function resultOfStatus(status: number, { type, healthy, unhealthy }: Rules): Result | undefined {
  if (type === 'tcp' || healthy.http_statuses.includes(status)) return 'success';
  return unhealthy.http_statuses.includes(status) ? 'http_failure' : undefined;
}

function thresholdOf(result: Result, { healthy, unhealthy }: Rules): number {
  if (result === 'success') return healthy.successes;
  if (result === 'http_failure') return unhealthy.http_failures;
  return result === 'tcp_failure' ? unhealthy.tcp_failures : unhealthy.timeouts;
}

/** A success wipes the failures, and a failure the successes. Counting rests while it would confirm the status. */
export function nextState(state: number, result: Result, rules: Rules): number {
  const threshold = thresholdOf(result, rules);
  if (threshold === 0 || statusOf(state) === (result === 'success' ? 'healthy' : 'unhealthy')) return state;
  const count = countOf(state, result) + 1;
  if (result === 'success') return isHealthy(state) || count >= threshold ? 0 : UNHEALTHY + count;
  const failing = state - countOf(state, 'success') + unitOf(result);
  return isHealthy(state) && count >= threshold ? failing + UNHEALTHY : failing;
}
