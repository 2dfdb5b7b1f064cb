import type { Entity } from '../../model/entity.ts';
import type { UpstreamHandle } from '../../sdk/context.ts';
import type { Chain, ChainSources } from '../plugins/chain.ts';
import type { PluginGroup } from '../plugins/instance.ts';
import type { WeightedRoundRobin } from '../upstream/round-robin.ts';
import type { Owner } from './owners.ts';

export interface Target extends UpstreamHandle {
  readonly weight: number;
}

export interface CompiledRoute extends Owner<Entity<'routes'>> {
  readonly targets: WeightedRoundRobin<Target> | undefined;
  plan: Plan | undefined;
}

/** A route merged with its service, its plugin config and the global rules. */
export interface Plan {
  /** The plan is stale once the table's is another. */
  readonly edition: number;
  readonly sources: ChainSources;
  readonly chain: Chain;
  readonly service: Entity<'services'> | undefined;
  readonly upstream: UpstreamHandle | undefined;
  readonly allowsUpgrade: boolean;
  /** By the plugins of the consumer, or of its group if it has none. */
  consumerChains: WeakMap<PluginGroup, Chain> | undefined;
}
