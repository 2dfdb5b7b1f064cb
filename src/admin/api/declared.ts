// What manifests and Kubernetes resources declare. The Admin API shows it, and does not change it.
import type { Entity, EntityKind, Origin } from '../../model/entity.ts';
import { resourceKey } from '../../model/resource.ts';
import { describeObject } from '../../translate/core/ids.ts';
import { cacheKeyOf, isFromAdminApi } from '../store/publisher.ts';
import type { Identity } from '../store/record.ts';
import { describe } from './kinds.ts';
import type { AdminParts } from './parts.ts';
import { Refusal } from './reply.ts';

/** An entity outlives its deleted object until the next reconcile, so one with no object is ignored. */
export function isDeclared({ cache }: AdminParts, { kind, namespace, name }: Origin): boolean {
  if (namespace !== '') return true;
  const resource = cache.get(resourceKey(kind, namespace, name));
  return resource !== undefined && !isFromAdminApi(resource);
}

export function declaredEntities(parts: AdminParts, kind: EntityKind): Entity[] {
  return parts.reconciler.entities().filter((entity) => entity.kind === kind && isDeclared(parts, entity.origin));
}

export function declaredEntity(parts: AdminParts, { kind, id }: Identity): Entity | undefined {
  const entity = parts.reconciler.entities().find((one) => one.kind === kind && one.id === id);
  return entity && isDeclared(parts, entity.origin) ? entity : undefined;
}

/** A rejected item of a file counts too, although it has no entity. */
export function isInFile({ cache }: AdminParts, identity: Identity): boolean {
  const resource = cache.get(cacheKeyOf(identity));
  return resource !== undefined && !isFromAdminApi(resource);
}

export function refuseDeclared(parts: AdminParts, identity: Identity): void {
  const entry = parts.store.get(identity);
  const origin = entry ? undefined : declaredEntity(parts, identity)?.origin;
  const writer = entry?.object?.configs ? 'a PUT to /configs' : origin && describeObject(origin);
  const source = isInFile(parts, identity) ? 'a manifest file' : writer;
  if (source) throw new Refusal(409, `${describe(identity)} is read-only: it comes from ${source}`);
}
