import type { Entity } from '../../model/entity.ts';
import type { Target as WrittenTarget } from '../../model/route.ts';
import type { UpstreamHandle } from '../../sdk/context.ts';
import { WeightedRoundRobin } from '../upstream/round-robin.ts';

export const CLOSED_STATUS = 503;

/** One backend of a route. `Plugins` is what runs for it. */
export interface Target<Plugins> {
  readonly upstream: UpstreamHandle | undefined;
  readonly weight: number;
  readonly plugins: Plugins;
  /** Why its share is refused, with `closedStatus`. */
  readonly closed: string | undefined;
  readonly closedStatus: number;
}

/** Builds a target's plugins. `owner` is the route under an id of the target's own, so that their state is apart. */
type PluginBuilder<Plugins> = (owner: Entity, written: WrittenTarget, index: number) => Plugins;

const partOf = (route: Entity, part: string): Entity => ({
  ...route,
  id: route.id + part,
  stateId: route.stateId && route.stateId + part,
});

export class Targets<Plugins> {
  readonly all: readonly Target<Plugins>[];
  readonly #turns: WeightedRoundRobin<Target<Plugins>>;

  constructor(route: Entity, written: readonly WrittenTarget[], build: PluginBuilder<Plugins>) {
    this.all = written.map((target, index) => ({
      upstream: target.upstream_id === undefined ? undefined : { id: target.upstream_id },
      weight: target.weight,
      plugins: build(partOf(route, `/targets/${index}`), target, index),
      closed: target.closed,
      closedStatus: target.closed_status ?? CLOSED_STATUS,
    }));
    this.#turns = new WeightedRoundRobin(this.all.filter(({ weight }) => weight > 0));
  }

  /** By weight, unless a plugin has chosen the upstream: then the target that has it, if one does. */
  pick(chosen?: UpstreamHandle): Target<Plugins> | undefined {
    return chosen === undefined ? this.#turns.pick() : this.#holding(chosen.id);
  }

  #holding(upstreamId: string): Target<Plugins> | undefined {
    return this.all.find(({ upstream }) => upstream?.id === upstreamId);
  }
}
