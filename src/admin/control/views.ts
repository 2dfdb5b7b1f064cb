// What the control port tells the dashboard and `portico explain`. The browser's build reads this file too.
import type { Miss, Trace, TracedBackend, TracedPlugin, TracedRoute, TracedWay } from '../../engine/explain/trace.ts';
import type { RequestFailure } from '../../engine/stats/failures.ts';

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
  /** As logs and metrics have it. */
  name: string;
  /** In its author's words. */
  title: string;
  source: Source;
  status: Status;
  /** The most severe problem, as text. */
  problem?: string;
  plugins?: string[];
  /** By `upstreamId`. */
  upstreams?: string[];
}

export interface RouteRow extends Row {
  hosts?: string[];
  paths?: string[];
  methods?: string[];
  listeners?: string[];
  service?: string;
  pluginConfig?: string;
  /** The key of each other object whose plugins it has a copy of, such as a PluginConfig. */
  copiesFrom?: string[];
}

export interface ServiceRow extends Row {
  hosts?: string[];
}

/** A Gateway or a ListenerSet. */
export interface GatewayRow extends Row {
  addresses?: string[];
}

/** A global rule, a set of plugins or a policy. */
export interface PolicyRow extends Row {
  /** The objects that it names as its targets, or the Gateways that it is kept to. */
  targets?: Source[];
}

export interface PluginInfo {
  name: string;
  description?: string;
  priority: number;
}

/** A listener of a Gateway or ListenerSet, or a whole one of those that has no listener in the model. */
export interface ListenerRow extends Row {
  /** Such as `HTTPS :443`. */
  port?: string;
  hostname?: string;
  routes?: number;
}

export interface UpstreamRow extends Row {
  /** The id that the engine knows it by. It differs from `id` for one that is written in a route or a service. */
  upstreamId?: string;
  scheme?: string;
  balancer?: string;
  /** As written, so a name counts once. */
  nodes?: number;
  /** Its name in `/v1/healthcheck`, if it has health checks. */
  checkedAs?: string;
}

export interface ConsumerRow extends Row {
  credentials?: string[];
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
  services: ServiceRow[];
  gateways: GatewayRow[];
  listeners: ListenerRow[];
  globalRules: PolicyRow[];
  policies: PolicyRow[];
  /** Every installed one. */
  plugins: PluginInfo[];
  upstreams: UpstreamRow[];
  consumers: ConsumerRow[];
  certificates: CertificateRow[];
  /** Every object that has a problem. */
  troubled: Row[];
  /** Every object of the Admin API. */
  managed: Row[];
  hasAdminApi: boolean;
}

export interface WayPlugin extends Omit<TracedPlugin, 'from'> {
  /** Such as `Global rule` or `Annotation`. */
  level: string;
  /** The annotation's name, or the types of a route's filters. */
  detail?: string;
  /** The kind and id of the row that has it. Absent for the route's own. */
  holder?: Pick<Row, 'kind' | 'id'>;
}

export interface Way extends Omit<TracedWay, 'plugins'> {
  plugins: WayPlugin[];
  /** Upstreams that plugins and filters send to, as for a canary or a mirror. */
  sideBackends: TracedBackend[];
}

export interface Detail {
  source: Source;
  problems: ProblemView[];
  /** With its secrets hidden. */
  value?: unknown;
  backends: TracedBackend[];
  /** Of a route. */
  ways?: Way[];
  /** What a route matches besides hosts, paths and methods. */
  conditions?: string[];
}

/** Of some span of time. */
export interface Figures {
  requests: number;
  clientErrors: number;
  serverErrors: number;
  /** In milliseconds. Absent if no request ended. */
  p50?: number;
  p95?: number;
  p99?: number;
}

/** Its counts are per second. */
export interface Sample extends Figures {
  /** The end of its span, in milliseconds since 1970. */
  time: number;
}

/** Of the whole gateway, one route or one backend. */
export interface History {
  time: number;
  samples: Sample[];
  /** Latest first. */
  failures: RequestFailure[];
}

export interface Stats extends History {
  /** The span of the figures below. */
  seconds: number;
  /** Only those that had requests. The empty id is for requests that matched no route. */
  routes: [id: string, figures: Figures][];
  backends: [id: string, figures: Figures][];
  /** Requests that are only in the totals, since too many routes had traffic. */
  uncounted: number;
}

export const MANIFEST_KINDS = ['ApisixRoute', 'HTTPRoute'] as const;

export interface Manifest {
  yaml: string;
  /** What it could not carry, or needs before it serves. */
  notes: string[];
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
