import type { Change, Entity } from '../../model/entity.ts';
import type { Output, Translation } from '../../translate/core/translation.ts';
import { ChangeSet, isSame } from './change-set.ts';
import { Conflicts, toServed } from './conflicts.ts';
import type { TrackingLookup } from './lookup.ts';
import { NONE, type ServedEntity, type SharedUpstream, type TrackedObject } from './units.ts';
import { UpstreamPool } from './upstream-pool.ts';

const identify = ({ entity }: Output): string => `${entity.kind} ${entity.id}`;

/** What each object contributes to the model, and what that holds: upstreams, hosts, usernames and credentials. */
export class ServedModel {
  readonly upstreams = new UpstreamPool();
  readonly conflicts = new Conflicts();
  readonly #changes = new ChangeSet();
  readonly #lookup: TrackingLookup;

  constructor(lookup: TrackingLookup) {
    this.#lookup = lookup;
  }

  /** Without a translation, the object contributes nothing. Returns whether it gave up a host or a username. */
  replace(object: TrackedObject, served: Translation | undefined): boolean {
    const usernames = this.#lookup.consumers.size;
    this.#replaceEntities(object, served?.outputs ?? NONE);
    this.conflicts.replaceCredentials(object, served?.credentials ?? NONE);
    object.upstreams = this.upstreams.exchange(
      object.upstreams,
      served?.upstreams.map(({ request }) => request) ?? NONE,
    );
    const hosts = served?.hosts.length ? served.hosts.slice() : NONE;
    const freedHost = this.#lookup.hosts.replace(object.origin.namespace, object.hosts, hosts);
    object.hosts = hosts;
    return freedHost || this.#lookup.consumers.size < usernames;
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
    const outgoing =
      object.entities.length > 0 ? new Map(object.entities.map((one) => [identify(one), one])) : undefined;
    const served = outputs.map((output) => {
      const present = outgoing?.get(identify(output));
      outgoing?.delete(identify(output));
      if (present && present.field === output.field && isSame(present.entity, output.entity)) return present;
      if (present) this.#withdraw(present);
      return this.#admit(toServed(output, object));
    });
    for (const present of outgoing?.values() ?? NONE) this.#withdraw(present);
    object.entities = served.length > 0 ? served : NONE;
  }

  #admit(served: ServedEntity): ServedEntity {
    const { entity } = served;
    this.#changes.replace(undefined, entity);
    this.conflicts.enter(served);
    if (entity.kind === 'consumers') this.#lookup.consumers.set(entity.id, served.owner);
    return served;
  }

  #withdraw(served: ServedEntity): void {
    const { entity } = served;
    this.#changes.replace(entity, undefined);
    this.conflicts.leave(served);
    if (entity.kind === 'consumers') this.#lookup.consumers.delete(entity.id);
  }
}
