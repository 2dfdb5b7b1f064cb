// What all standalone items share.
import type { EntityKind } from '../../model/entity.ts';
import { isObject, type JsonObject } from '../../model/json.ts';
import type { Schema, Written } from '../../model/schema.ts';
import type { Translation } from '../translation.ts';
import { check } from '../values.ts';

const UNSUPPORTED = new Map([
  ['script', 'is not supported: use plugins'],
  ['script_id', 'is not supported: use plugins'],
  ['protocol', 'is not supported: a stream route carries its bytes as they are'],
]);

/** The valid item, or nothing once its faults are reported. */
export function readItem<const S extends Schema>(job: Translation, schema: S): Written<S> | undefined {
  const checked = check(schema, job.resource.spec);
  if (checked.ok) return checked.value;
  for (const { field, cause } of checked.faults) {
    const name = field.replace(/^upstream\./, '');
    job.error(field, (cause.startsWith('unknown field') && UNSUPPORTED.get(name)) || cause);
  }
  return undefined;
}

export function writtenItem({ resource }: Translation): JsonObject {
  return isObject(resource.spec) ? resource.spec : {};
}

function absence(job: Translation, kind: EntityKind, id: string): string | undefined {
  const standing = job.lookup.standing(kind, '', id);
  return standing === 'usable' ? undefined : `${kind} ${id} ${standing === 'missing' ? 'is not found' : 'is rejected'}`;
}

/** Why the referring item must be closed, if the item that holds some of its plugins cannot be used. */
export function needs(job: Translation, kind: EntityKind, id: string, field: string): string | undefined {
  const cause = absence(job, kind, id);
  return cause && job.lacks(field, cause);
}

/** Checks a reference that leaves no plugin unbuilt when it fails. */
export function refers(job: Translation, kind: EntityKind, id: string, field: string): boolean {
  const cause = absence(job, kind, id);
  if (cause !== undefined) job.unresolved(field, cause);
  return cause === undefined;
}
