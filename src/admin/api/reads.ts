// GET of one object, and of a list.

import type { JsonObject } from '../../base/json.ts';
import { type Entity, PARENT_KINDS } from '../../model/entity.ts';
import type { Path } from '../paths.ts';
import { hide, redact, redactEntity, secretPaths } from '../redact.ts';
import type { Identity, StoredObject } from '../store/record.ts';
import { declaredEntities, declaredEntity, isInFile } from './declared.ts';
import { describe, identityOf, keyOf, type Target } from './kinds.ts';
import { filterItems, pageOf } from './listing.ts';
import type { AdminParts } from './parts.ts';
import { keyNotFound, Refusal, type Reply } from './reply.ts';

interface Item {
  key: string;
  value: JsonObject;
  createdIndex: number;
  modifiedIndex: number;
  /** Only on an object that the Admin API did not write. */
  source?: { kind: string; namespace: string; name: string };
  read_only?: true;
  /** Why a stored object cannot be read. */
  error_msg?: string;
}

/** What a list sorts and filters by. Only the page that is sent gets redacted. */
interface Candidate extends Identity {
  value: unknown;
  createdIndex: number;
  show(): Item;
}

/** A reply leaves out a certificate's private key, with no placeholder for it. */
function withoutKeys({ kind }: Identity, value: JsonObject): JsonObject {
  if (kind !== 'ssls') return value;
  const { key, keys, ...rest } = value;
  return rest;
}

/** Nobody is shown a private key. */
export function shownValue({ catalog }: AdminParts, object: StoredObject, showsSecrets: boolean): JsonObject {
  if (!showsSecrets || object.kind === 'ssls') return redact(object, catalog);
  const isClientKey = (path: Path): boolean => path.at(-1) === 'client_key';
  return hide(object.value, secretPaths(object, catalog).filter(isClientKey));
}

function storedItem(parts: AdminParts, object: StoredObject, showsSecrets: boolean): Item {
  const value = withoutKeys(object, shownValue(parts, object, showsSecrets));
  return { key: keyOf(object), value, createdIndex: object.createdIndex, modifiedIndex: object.modifiedIndex };
}

function declaredItem({ catalog }: AdminParts, entity: Entity): Item {
  const { kind, namespace, name, createdAt } = entity.origin;
  const id = PARENT_KINDS.has(entity.kind) ? entity.id.split('/').at(-1) : entity.id;
  const value = { ...redactEntity(entity, catalog).value, ...(entity.kind === 'consumers' ? {} : { id }) };
  return {
    key: keyOf(entity),
    value: withoutKeys(entity, value),
    createdIndex: createdAt,
    modifiedIndex: createdAt,
    source: { kind, namespace, name },
    read_only: true,
  };
}

export function getObject(parts: AdminParts, identity: Identity, showsSecrets: boolean): Reply {
  const { object, fault } = (isInFile(parts, identity) ? undefined : parts.store.get(identity)) ?? {};
  if (fault) throw new Refusal(503, `${describe(identity)} ${fault.cause}`);
  if (object) return { status: 200, body: storedItem(parts, object, showsSecrets) };
  const entity = declaredEntity(parts, identity);
  if (!entity) throw keyNotFound();
  return { status: 200, body: declaredItem(parts, entity) };
}

function storedCandidates(parts: AdminParts, { kind }: Target, showsSecrets: boolean): Candidate[] {
  return parts.store.entries().flatMap(({ object, fault }): Candidate[] => {
    if (object?.kind !== kind || isInFile(parts, object)) return [];
    if (!fault) return [{ ...object, show: () => storedItem(parts, object, showsSecrets) }];
    // The secret fields of such a record are unknown.
    const value = { [kind === 'consumers' ? 'username' : 'id']: object.id };
    const show = (): Item => ({ ...storedItem(parts, { ...object, value }, true), error_msg: fault.cause });
    return [{ ...object, value, show }];
  });
}

function hasConsumer(parts: AdminParts, id: string): boolean {
  const consumer: Identity = { kind: 'consumers', id };
  return Boolean(parts.store.get(consumer) ?? declaredEntity(parts, consumer)) || isInFile(parts, consumer);
}

export function listObjects(parts: AdminParts, target: Target, query: URLSearchParams, showsSecrets: boolean): Reply {
  if (target.kind === 'credentials' && !hasConsumer(parts, target.owner ?? '')) throw keyNotFound();
  const declared = declaredEntities(parts, target.kind).map(
    (entity): Candidate => ({
      ...entity,
      createdIndex: entity.origin.createdAt,
      show: () => declaredItem(parts, entity),
    }),
  );
  const prefix = identityOf(target, '').id;
  const all = [...declared, ...storedCandidates(parts, target, showsSecrets)].filter(({ id }) => id.startsWith(prefix));
  if (all.length === 0 && target.kind === 'graphql_cost_decorations') throw keyNotFound();
  const found = filterItems(all, target.kind, query).sort(
    (a, b) => a.createdIndex - b.createdIndex || (a.id < b.id ? -1 : 1),
  );
  return { status: 200, body: { list: pageOf(found, query).map((one) => one.show()), total: found.length } };
}
