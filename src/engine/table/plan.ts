import type { Entity } from '../../model/entity.ts';
import type { ListenerInfo, UpstreamHandle } from '../../sdk/context.ts';
import type { Chain, ChainSources } from '../plugins/chain.ts';
import type { PluginGroup } from '../plugins/instance.ts';
import type { Routable } from '../router/router.ts';
import type { Owner } from './owners.ts';
import type { Target, Targets } from './targets.ts';

export type HttpTarget = Target<PluginGroup>;

export interface CompiledRoute extends Owner<Entity<'routes'>>, Routable {
  readonly targets: Targets<PluginGroup> | undefined;
  /** The listener that this copy of the route serves on. */
  readonly listenerId: string | undefined;
  plan: Plan | undefined;
}

/** A route merged with its listener, its service, its plugin config and the global rules. */
export interface Plan {
  /** The plan is stale once the table's is another. */
  readonly edition: number;
  readonly sources: ChainSources;
  readonly chain: Chain;
  /** What a request gets if a chain is closed. */
  readonly closedStatus: number;
  readonly listener: ListenerInfo | undefined;
  readonly service: Entity<'services'> | undefined;
  /** For a route with no targets. */
  readonly upstream: UpstreamHandle | undefined;
  readonly allowsUpgrade: boolean;
  /** By the plugins of the consumer, or of its group if it has none. */
  consumerChains: WeakMap<PluginGroup, Chain> | undefined;
  /** The same plan with a target's plugins, by those. */
  targetPlans: Map<PluginGroup, Plan> | undefined;
}
