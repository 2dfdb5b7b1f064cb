// What the control port tells the dashboard and `portico explain`. The browser's build reads this file too.
import type { Miss, Trace, TracedBackend, TracedPlugin, TracedRoute } from '../../engine/explain/trace.ts';

export interface Place {
  file?: string;
  line?: number;
}

/** The object that a user wrote. */
export interface Source extends Place {
  kind: string;
  namespace: string;
  name: string;
  /** It was written through the Admin API. */
  managed?: boolean;
}

export interface ProblemView extends Place {
  severity: 'error' | 'unresolved' | 'warning';
  field: string;
  cause: string;
}

export type Status =
  'serving' | 'warning' | 'unresolved' | 'no-nodes' | 'last-good' | 'closed' | 'rejected' | 'disabled';

/** One entity, or with the kind `objects`, a whole object. */
export interface Row {
  kind: string;
  id: string;
  name: string;
  source: Source;
  status: Status;
  /** The most severe problem, as text. */
  problem?: string;
}

export interface RouteRow extends Row {
  hosts?: string[];
  paths?: string[];
  methods?: string[];
  plugins?: string[];
}

/** A listener of a Gateway or ListenerSet, or a whole one of those that has no listener in the model. */
export interface ListenerRow extends Row {
  /** Such as `HTTPS :443`. */
  port?: string;
  hostname?: string;
  routes?: number;
}

export interface UpstreamRow extends Row {
  scheme?: string;
  balancer?: string;
  /** As written, so a name counts once. */
  nodes?: number;
  /** Its name in `/v1/healthcheck`, if it has health checks. */
  checkedAs?: string;
}

export interface ConsumerRow extends Row {
  credentials?: string[];
  plugins?: string[];
  group?: string;
}

export interface CertificateRow extends Row {
  hosts?: string[];
  issuer?: string;
  /** Milliseconds since 1970, of the first of its certificates to expire. */
  expiresAt?: number;
  mutual?: boolean;
}

export interface Overview {
  routes: RouteRow[];
  listeners: ListenerRow[];
  upstreams: UpstreamRow[];
  consumers: ConsumerRow[];
  certificates: CertificateRow[];
  /** Every object that has a problem. */
  troubled: Row[];
  /** Every object of the Admin API. */
  managed: Row[];
  hasAdminApi: boolean;
}

export interface Detail {
  source: Source;
  problems: ProblemView[];
  /** With its secrets hidden. */
  value?: unknown;
  backends: TracedBackend[];
}

/** Counts since the serving threads started. */
export interface Traffic {
  /** Milliseconds, from any start. */
  time: number;
  workers: number;
  requests: number;
  clientErrors: number;
  serverErrors: number;
  inFlight: number;
  connections: number;
  bounds: readonly number[];
  durations: number[];
}

interface Sourced {
  source: Source;
}

export interface TroubledObject extends Sourced {
  servesLastGood: boolean;
  problems: ProblemView[];
}

export interface Explanation extends Omit<Trace, 'route' | 'misses' | 'plugins'> {
  route?: TracedRoute & TroubledObject;
  misses: (Miss & Sourced)[];
  plugins: (TracedPlugin & Sourced)[];
  /** Objects that name the request's host or path, and whose newest spec does not serve. */
  rejected: TroubledObject[];
  /** Objects of other classes that name the request's host or path. Earlier releases leave it out. */
  passedOver?: (Sourced & { cause: string })[];
}
