import type { Change, Entity } from '../../model/entity.ts';
import type { Output, Translation } from '../../translate/core/translation.ts';
import { ChangeSet, isSame } from './change-set.ts';
import { place, Rivalries } from './rivalries.ts';
import { NONE, type Placed, type SharedUpstream, type TrackedObject } from './units.ts';
import { UpstreamPool } from './upstream-pool.ts';
import type { World } from './world.ts';

const identify = ({ entity }: Output): string => `${entity.kind} ${entity.id}`;

/** What each object contributes to the model, and what that holds: upstreams, hosts, usernames and credentials. */
export class Ledger {
  readonly upstreams = new UpstreamPool();
  readonly rivalries = new Rivalries();
  readonly #changes = new ChangeSet();
  readonly #world: World;

  constructor(world: World) {
    this.#world = world;
  }

  /** Without a translation, the object contributes nothing. Returns whether it gave up a host or a username. */
  replace(object: TrackedObject, served: Translation | undefined): boolean {
    const usernames = this.#world.consumers.size;
    this.#replaceEntities(object, served?.outputs ?? NONE);
    this.rivalries.replaceCredentials(object, served?.credentials ?? NONE);
    object.upstreams = this.upstreams.exchange(
      object.upstreams,
      served?.upstreams.map(({ request }) => request) ?? NONE,
    );
    const hosts = served?.hosts.length ? served.hosts.slice() : NONE;
    const freedHost = this.#world.hosts.replace(object.origin.namespace, object.hosts, hosts);
    object.hosts = hosts;
    return freedHost || this.#world.consumers.size < usernames;
  }

  replaceUpstream(upstream: SharedUpstream, entity: Entity<'upstreams'> | undefined): void {
    this.#changes.replace(upstream.entity, entity);
    upstream.entity = entity;
    if (!entity) this.upstreams.drop(upstream);
  }

  takeChanges(): Change[] {
    return this.#changes.take();
  }

  #replaceEntities(object: TrackedObject, outputs: readonly Output[]): void {
    const outgoing = object.placed.length > 0 ? new Map(object.placed.map((one) => [identify(one), one])) : undefined;
    const placed = outputs.map((output) => {
      const present = outgoing?.get(identify(output));
      outgoing?.delete(identify(output));
      if (present && present.field === output.field && isSame(present.entity, output.entity)) return present;
      if (present) this.#withdraw(present);
      return this.#admit(place(output, object));
    });
    for (const present of outgoing?.values() ?? NONE) this.#withdraw(present);
    object.placed = placed.length > 0 ? placed : NONE;
  }

  #admit(placed: Placed): Placed {
    const { entity } = placed;
    this.#changes.replace(undefined, entity);
    this.rivalries.enter(placed);
    if (entity.kind === 'consumers') this.#world.consumers.set(entity.id, placed.owner);
    return placed;
  }

  #withdraw(placed: Placed): void {
    const { entity } = placed;
    this.#changes.replace(entity, undefined);
    this.rivalries.leave(placed);
    if (entity.kind === 'consumers') this.#world.consumers.delete(entity.id);
  }
}
