// The model by kind and id, and the upstreams that its entities use.
import type { Entity, EntityKind } from '../../model/entity.ts';
import type { Upstream } from '../../model/upstream.ts';

export class ModelIndex {
  readonly entities: readonly Entity[];
  readonly #byKey: ReadonlyMap<string, Entity>;

  constructor(entities: readonly Entity[]) {
    this.entities = entities;
    this.#byKey = new Map(entities.map((entity) => [`${entity.kind}/${entity.id}`, entity]));
  }

  find(kind: string, id: string | number | undefined): Entity | undefined {
    return id === undefined ? undefined : this.#byKey.get(`${kind}/${id}`);
  }

  all<Kind extends EntityKind>(kind: Kind): Extract<Entity, { kind: Kind }>[] {
    return this.entities.filter((entity): entity is Extract<Entity, { kind: Kind }> => entity.kind === kind);
  }

  /** By the ids that the engine knows them by. A config is absent if there is no such upstream. */
  upstreamsOf(entity: Entity | undefined): { id: string; weight: number; config: Upstream | undefined }[] {
    if (entity?.kind === 'upstreams') return [{ id: entity.id, weight: 1, config: entity.value }];
    if (entity?.kind !== 'routes' && entity?.kind !== 'services' && entity?.kind !== 'stream_routes') return [];
    const { upstream, upstream_id } = entity.value;
    const alone = upstream_id === undefined ? [] : [{ upstream_id, weight: 1 }];
    const named = (entity.kind !== 'services' && entity.value.targets) || alone;
    if (named.length > 0) {
      return named.flatMap(({ upstream_id: id, weight }) => {
        if (id === undefined) return [];
        const found = this.find('upstreams', id);
        return { id: String(id), weight, config: found?.kind === 'upstreams' ? found.value : undefined };
      });
    }
    if (upstream) return [{ id: `${entity.kind}/${entity.id}#upstream`, weight: 1, config: upstream }];
    return entity.kind === 'services' ? [] : this.upstreamsOf(this.find('services', entity.value.service_id));
  }
}
