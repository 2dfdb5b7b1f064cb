// What the engine finds out about a request that it does not serve. The dashboard reads these types, so no imports.

/** An entity, and the object that it was made from. */
export interface Made {
  kind: string;
  id: string;
  origin: { kind: string; namespace: string; name: string };
}

export interface TracedListener extends Made {
  protocol: string;
  /** The one that clients dial. */
  port: number;
  /** Empty for any host. */
  hostname: string;
}

export interface TracedRoute extends Made {
  /** The patterns that were compared. An empty host takes any. */
  host: string;
  path: string;
  priority: number;
  /** Why it refuses every request. */
  closed?: string;
}

export type MissKind = 'condition' | 'outranked' | 'disabled' | 'withheld' | 'other-path' | 'other-host';

export interface Miss extends TracedRoute {
  verdict: MissKind;
  reason: string;
}

export interface TracedPlugin {
  name: string;
  priority: number;
  from: Made;
  /** Known only where the plugin has been built. */
  phases?: string[];
  /** Why it does not run. */
  skipped?: string;
  /** It runs only for requests that pass its filter. */
  conditional?: boolean;
}

export interface TracedNode {
  address: string;
  /** The name that the address was resolved from. */
  name?: string;
  weight: number;
  priority: number;
  health: 'healthy' | 'mostly_healthy' | 'mostly_unhealthy' | 'unhealthy' | 'unchecked' | 'unknown';
}

export interface TracedBackend {
  id: string;
  /** Its part of the route's requests, from 0 to 1. */
  share: number;
  scheme: string;
  balancer: string;
  /** At most 100. */
  nodes: TracedNode[];
  nodeCount: number;
  /** Why it answers with `status`. */
  problem?: string;
  /** By default, 503. */
  status?: number;
  /** The names of those that run for this target alone. */
  plugins?: string[];
}

export interface TracedWay {
  /** Those of one Gateway. None stands for the ports of the flags. */
  listeners: string[];
  plugins: TracedPlugin[];
  backends: TracedBackend[];
  /** Why every request is refused. */
  closed?: string;
}

export interface Trace {
  /** As the router saw it. */
  request: { method: string; scheme: string; host: string; path: string; query: string; client: string };
  /** What the gateway answers by itself, whatever a backend would say. */
  refusal?: { status: number; cause: string };
  /** Absent unless a Gateway's listener takes the request. */
  listener?: TracedListener;
  route?: TracedRoute;
  misses: Miss[];
  omittedMisses: number;
  /** Those that run, in their order within each phase, and then those that do not. */
  plugins: TracedPlugin[];
  backends: TracedBackend[];
}
