// How an Ingress's backends are reached, and what answers in their place.
import type { JsonObject } from '../../../base/json.ts';
import { LONGEST_TIMER_SECONDS } from '../../../base/timers.ts';
import type { Route } from '../../../model/route.ts';
import { listNodes, type UpstreamNode } from '../../../model/upstream.ts';
import { buildUpstream } from '../../core/backends/build.ts';
import { findService } from '../../core/backends/services.ts';
import { notFound } from '../../core/ids.ts';
import type { Translation } from '../../core/translation.ts';
import { type ServiceBackend, serviceRequest, type UpstreamOverrides } from '../../core/upstream-request.ts';
import { compact } from '../../core/values.ts';
import { readHandshake, readTls } from './backend-tls.ts';
import { defaultBackend } from './default-backend.ts';
import { withTargetPort } from './ports.ts';
import type { IngressSettings } from './settings.ts';
import { templateOf } from './variables.ts';

const SCHEMES = {
  HTTP: 'http',
  HTTPS: 'https',
  GRPC: 'grpc',
  GRPCS: 'grpcs',
  AUTO_HTTP: 'http',
  FCGI: 'http',
} as const;
/** Each member costs a request one pass over the pods. */
const LARGEST_SUBSET = 32;
const RETRY_CASE = /^(error|timeout|invalid_header|non_idempotent|off|http_(500|502|503|504|403|404|429))$/;

/** What a canary decides for itself. */
export type Balancing = Pick<ServiceBackend, 'viaClusterIp' | 'overrides'>;

export interface Connecting {
  overrides: UpstreamOverrides;
  timeout: Route['timeout'];
  followsClientScheme: boolean;
}

function readSubset(settings: IngressSettings): UpstreamOverrides['settings'] {
  if (!settings.flag('upstream-hash-by-subset')) return undefined;
  return { hash_subset_size: settings.integer('upstream-hash-by-subset-size', 1, LARGEST_SUBSET) ?? 3 };
}

export function readBalancing(settings: IngressSettings): Balancing {
  const key = templateOf(settings, 'upstream-hash-by');
  const isEwma = settings.choice('load-balance', ['round_robin', 'ewma']) === 'ewma';
  const balancer: UpstreamOverrides['settings'] = key
    ? { type: 'chash', hash_on: 'vars_combinations', key, ...readSubset(settings) }
    : isEwma
      ? { type: 'ewma' }
      : undefined;
  return compact({ viaClusterIp: settings.flag('service-upstream'), overrides: balancer && { settings: balancer } });
}

function readRetries(settings: IngressSettings): UpstreamOverrides {
  const cases = settings.parsed('proxy-next-upstream', '"off", or words such as "error timeout http_502"', (text) => {
    const words = text.split(/\s+/);
    return words.every((word) => RETRY_CASE.test(word)) ? words : undefined;
  }) ?? ['error', 'timeout'];
  const [tries, seconds] = [
    settings.integer('proxy-next-upstream-tries', 0, 100),
    settings.integer('proxy-next-upstream-timeout'),
  ];
  if (cases.includes('off')) return { retries: 0 };
  if (cases.includes('non_idempotent'))
    settings.warn(
      'proxy-next-upstream',
      'non_idempotent has no effect: such a request is never sent twice; remove the word',
    );
  if (!cases.includes('error') || !cases.includes('timeout'))
    settings.warn(
      'proxy-next-upstream',
      'errors and timeouts are both tried again, though it does not list both; add them, or use "off"',
    );
  const statuses = cases.filter((word) => word.startsWith('http_')).map((word) => Number(word.slice(5)));
  const retrying = compact({
    retry_timeout: seconds || undefined,
    retry_statuses: statuses.length > 0 ? statuses : undefined,
  });
  return compact({
    retries: tries ? tries - 1 : undefined,
    settings: seconds || statuses.length > 0 ? retrying : undefined,
  });
}

function withPool(settings: IngressSettings, overrides: UpstreamOverrides): UpstreamOverrides {
  const size = settings.integer('upstream-keepalive-connections');
  const pool = compact({
    size: size || undefined,
    idle_timeout: settings.integer('upstream-keepalive-timeout', 1, LONGEST_TIMER_SECONDS),
    // A size of 0 turns keep-alive off.
    requests: size === 0 ? 1 : settings.integer('upstream-keepalive-requests', 1),
  });
  return Object.keys(pool).length === 0
    ? overrides
    : { ...overrides, settings: { ...overrides.settings, keepalive_pool: pool } };
}

export function readConnecting(settings: IngressSettings): Connecting {
  const protocol =
    settings.choice('backend-protocol', ['HTTP', 'HTTPS', 'GRPC', 'GRPCS', 'AUTO_HTTP', 'FCGI']) ?? 'HTTP';
  if (protocol === 'FCGI')
    settings.refuse(
      'backend-protocol',
      settings.field('backend-protocol'),
      'asks for FastCGI, which Portico lacks; put an HTTP server in front of the application',
    );
  const seconds = (stage: 'connect' | 'send' | 'read', usual: number): number =>
    Math.min(settings.integer(`proxy-${stage}-timeout`, 1) ?? usual, LONGEST_TIMER_SECONDS);
  const [retrying, tls_handshake] = [readRetries(settings), readHandshake(settings)];
  if (tls_handshake) retrying.settings = { ...retrying.settings, tls_handshake };
  return {
    overrides: compact({
      scheme: SCHEMES[protocol],
      ...withPool(settings, retrying),
      tls: readTls(settings),
    }),
    timeout: { connect: seconds('connect', 5), send: seconds('send', 60), read: seconds('read', 60) },
    followsClientScheme: protocol === 'AUTO_HTTP',
  };
}

/** `backend` has its balancing already. */
export function connected(backend: ServiceBackend, { overrides }: Connecting): ServiceBackend {
  const own = backend.overrides?.settings;
  return { ...backend, overrides: own ? { ...overrides, settings: { ...overrides.settings, ...own } } : overrides };
}

/** Asking makes the Ingress depend on the endpoints, so it is done only where an annotation needs to know. */
export function nodesOf(job: Translation, backend: ServiceBackend): UpstreamNode[] {
  return listNodes(buildUpstream(job, serviceRequest(backend)).value.nodes);
}

/** The first port of the Service that `default-backend` names. */
export function readFallback(settings: IngressSettings): ServiceBackend | undefined {
  const { job } = settings;
  const name = settings.text('default-backend');
  if (name === undefined) return undefined;
  const [port] = findService(job.lookup, job.namespace, name)?.ports ?? [];
  if (port) return withTargetPort(job, { namespace: job.namespace, name, port: port.port });
  job.unresolved(
    settings.field('default-backend'),
    `${notFound('Service', job.namespace, name)} or has no port; create it`,
  );
  return undefined;
}

export function readErrorPages(
  settings: IngressSettings,
  fallback: ServiceBackend | undefined,
): JsonObject | undefined {
  const statuses = settings.parsed('custom-http-errors', 'a list of statuses from 300 to 599', (text) =>
    text.split(',').every((item) => /^[3-5]\d\d$/.test(item.trim())) ? text.split(',').map(Number) : undefined,
  );
  if (!statuses) return undefined;
  if (!settings.isAnnotated('default-backend') && !settings.job.options.defaultBackendService)
    settings.warn(
      'custom-http-errors',
      'has no effect until the annotation default-backend, or --default-backend-service, names the Service that has the pages',
    );
  const source = fallback ?? defaultBackend(settings.job);
  const nodes = source ? nodesOf(settings.job, source) : [];
  const urls = nodes.map(({ host, port }) => `http://${host.includes(':') ? `[${host}]` : host}:${port}/`);
  return urls.length > 0 ? { statuses, urls } : undefined;
}
