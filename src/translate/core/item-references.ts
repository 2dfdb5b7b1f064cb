// References to standalone items, by id.
import type { EntityKind } from '../../model/entity.ts';
import type { Translation } from './translation.ts';

function absence(job: Translation, kind: EntityKind, id: string): string | undefined {
  const availability = job.lookup.availability(kind, '', id);
  return availability === 'usable'
    ? undefined
    : `${kind} ${id} ${availability === 'missing' ? 'is not found' : 'is rejected'}`;
}

/** Why the referring item must be closed, if the item that holds some of its plugins cannot be used. */
export function needs(job: Translation, kind: EntityKind, id: string, field: string): string | undefined {
  const cause = absence(job, kind, id);
  return cause && job.closeUntilResolved(field, cause);
}

/** Checks a reference that leaves no plugin unbuilt when it fails. */
export function refers(job: Translation, kind: EntityKind, id: string, field: string): boolean {
  const cause = absence(job, kind, id);
  if (cause !== undefined) job.unresolved(field, cause);
  return cause === undefined;
}
