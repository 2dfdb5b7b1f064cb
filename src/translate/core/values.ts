// Reading values that have not been validated, and tidying those that have.
import { isObject } from '../../base/json.ts';
import type { Schema, Written } from '../../base/schema.ts';
import { suggestion } from '../../base/spelling.ts';
import { type Checked, validate } from '../../base/validate.ts';

export const member = (value: unknown, name: string): unknown => (isObject(value) ? value[name] : undefined);
export const itemsOf = (value: unknown): unknown[] => (Array.isArray(value) ? value : []);
export const unique = <T>(items: readonly T[]): T[] => (items.length < 2 ? [...items] : [...new Set(items)]);

/** The member with this name, and any whose name looks like a misspelling of it. */
export function membersNear(value: unknown, name: string): unknown[] {
  const members = Object.entries(isObject(value) ? value : {});
  return members.flatMap(([written, held]) => (held !== null && suggestion(written, [name]) ? [held] : []));
}

function withoutNulls(schema: Schema | undefined, value: unknown): unknown {
  if (Array.isArray(value)) return schema?.items ? value.map((item) => withoutNulls(schema.items, item)) : value;
  const known = schema?.properties;
  if (!known || !isObject(value)) return value;
  const kept = Object.entries(value).filter(([name, held]) => held !== null || !Object.hasOwn(known, name));
  return Object.fromEntries(kept.map(([name, held]) => [name, withoutNulls(known[name], held)]));
}

/** Validates as the API server would, which reads a member with no value (`plugins:`) as absent. */
export function check<const S extends Schema>(schema: S, value: unknown): Checked<Written<S>> {
  const checked = validate(schema, value);
  return checked.ok ? checked : validate(schema, withoutNulls(schema, value));
}

export function ifValid<const S extends Schema>(schema: S, value: unknown): Written<S> | undefined {
  const checked = check(schema, value);
  return checked.ok ? checked.value : undefined;
}

export function validItems<const S extends Schema>(schema: S, list: unknown): Written<S>[] {
  return itemsOf(list)
    .map((item) => ifValid(schema, item))
    .filter((item) => item !== undefined);
}

/** Removes members that are `undefined`, so that they hide no default when the object is spread. */
export function compact<T extends object>(value: T): T {
  for (const name in value) if (value[name] === undefined) delete value[name];
  return value;
}
