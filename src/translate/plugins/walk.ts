import { isObject, type JsonObject } from '../../model/json.ts';
import { joinField } from '../../model/problem.ts';

/** A copy of a value in which each object, innermost first, is replaced by what `change` returns. */
export function mapObjects(
  value: unknown,
  field: string,
  change: (object: JsonObject, field: string) => JsonObject,
): unknown {
  if (Array.isArray(value)) return value.map((item, index) => mapObjects(item, `${field}[${index}]`, change));
  if (!isObject(value)) return value;
  const members = Object.entries(value).map(([name, held]) => [name, mapObjects(held, joinField(field, name), change)]);
  return change(Object.fromEntries(members), field);
}
