// Lua has one empty table for `{}` and `[]`. Its encoders write either, and APISIX takes either.
import { isObject } from './json.ts';
import type { Schema } from './schema.ts';
import { alternatives } from './validate.ts';

function memberSchemas(schema: Schema, name: string): Schema[] {
  const { properties = {}, patternProperties = {}, additionalProperties } = schema;
  const declared = Object.hasOwn(properties, name) ? properties[name] : undefined;
  const matching = Object.entries(patternProperties).filter(([pattern]) => new RegExp(pattern, 'u').test(name));
  const found = [...(declared ? [declared] : []), ...matching.map(([, one]) => one)];
  return found.length === 0 && typeof additionalProperties === 'object' ? [additionalProperties] : found;
}

function typesOf({ type, properties }: Schema): readonly string[] {
  return type === undefined ? (properties ? ['object'] : []) : [type].flat();
}

function isEmpty(value: object): boolean {
  for (const _ in value) return false;
  return true;
}

/** Most values have no empty member, and this costs far less than following their schema. */
function holdsEmpty(value: unknown): value is object {
  return typeof value === 'object' && value !== null && (isEmpty(value) || Object.values(value).some(holdsEmpty));
}

function fit(schemas: readonly Schema[], value: unknown): unknown {
  if (schemas.length === 0 || !holdsEmpty(value)) return value;
  const all = schemas.flatMap(alternatives);
  if (isEmpty(value)) {
    const types = all.flatMap(typesOf);
    if (Array.isArray(value)) return types.includes('object') && !types.includes('array') ? {} : value;
    return types.includes('array') && !types.includes('object') ? [] : value;
  }
  if (Array.isArray(value)) {
    // A list of schemas in `items` has one for each position.
    const at = (index: number): Schema[] =>
      all.flatMap(({ items }) => (Array.isArray(items) ? items[index] : items) ?? []);
    return value.map((item, index) => fit(at(index), item));
  }
  if (!isObject(value)) return value;
  const of = (name: string): Schema[] => all.flatMap((schema) => memberSchemas(schema, name));
  return Object.fromEntries(Object.entries(value).map(([name, held]) => [name, fit(of(name), held)]));
}

/** The value with each empty list or object, at any depth, in the form that the schema wants. It is not changed. */
export function fitEmptyTables(schema: Schema, value: unknown): unknown {
  return fit([schema], value);
}
