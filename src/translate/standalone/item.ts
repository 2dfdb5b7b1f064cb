// What all standalone items share.
import { fitEmptyTables } from '../../base/empty-tables.ts';
import { isObject, type JsonObject } from '../../base/json.ts';
import type { Schema, Written } from '../../base/schema.ts';
import { NO_GM } from '../../model/ssl.ts';
import type { Translation } from '../core/translation.ts';
import { check } from '../core/values.ts';

const UNSUPPORTED = new Map([
  ['script', 'is supported only on a route'],
  ['script_id', 'is supported only on a route'],
  ['gm', NO_GM],
]);

/** The valid item, or nothing once its faults are reported. */
export function readItem<const S extends Schema>(
  job: Translation,
  schema: S,
  item = job.resource.spec,
): Written<S> | undefined {
  const checked = check(schema, fitEmptyTables(schema, item));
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
