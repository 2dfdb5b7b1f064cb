// Which control a schema and its value get.
import { isObject, type JsonObject } from '../../../base/json.ts';
import type { Schema } from '../../../base/schema.ts';

/** `yaml` takes whatever the others cannot hold, so that no value is lost. */
export type Shape = 'choice' | 'text' | 'checks' | 'list' | 'object' | 'map' | 'yaml';

const typeOf = (value: unknown): string => (Array.isArray(value) ? 'array' : typeof value);
const branchesOf = (schema: Schema): readonly Schema[] => (schema.type ? [] : (schema.anyOf ?? schema.oneOf ?? []));

export const typesOf = (schema: Schema): string[] =>
  schema.type ? [schema.type].flat() : branchesOf(schema).flatMap(typesOf);

export const choicesOf = (schema: Schema): readonly unknown[] | undefined =>
  schema.enum ?? (schema.type === 'boolean' ? [true, false] : undefined);

/** Of a choice between a list, an object and others, the branch that the value has, or else the first. */
export function narrow(schema: Schema, value: unknown): Schema {
  const branches = branchesOf(schema);
  if (!branches.some(({ type }) => type === 'array' || type === 'object')) return schema;
  const fitting = branches.filter(({ type }) => value === undefined || type === typeOf(value));
  const isAmbiguous = fitting.filter(({ type }) => type === fitting[0]?.type).length > 1;
  return { description: schema.description, ...(isAmbiguous ? {} : fitting[0]) };
}

/** The schema of a map's values. */
export function memberOf({ additionalProperties, patternProperties = {} }: Schema): Schema | undefined {
  return typeof additionalProperties === 'object' ? additionalProperties : Object.values(patternProperties)[0];
}

export function shapeOf(schema: Schema, value: unknown): Shape {
  const types = typesOf(schema);
  const isOnly = (type: string): boolean => types.join() === type && (value === undefined || typeOf(value) === type);
  if (choicesOf(schema)) return value === undefined || choicesOf(schema)?.includes(value) ? 'choice' : 'yaml';
  if (isOnly('object')) return schema.properties ? 'object' : memberOf(schema) ? 'map' : 'yaml';
  if (isOnly('array') && schema.items) {
    const { enum: choices } = schema.items;
    return choices && [value ?? []].flat().every((item) => choices.includes(item)) ? 'checks' : 'list';
  }
  const isScalar = types.length > 0 && types.every((type) => ['string', 'number', 'integer'].includes(type));
  return isScalar && typeof value !== 'object' ? 'text' : 'yaml';
}

/** What is no number stays text, and the check says if that is wrong. Where both fit, `007` stays text too. */
export function parseScalar(schema: Schema, text: string): unknown {
  if (text === '') return undefined;
  const types = typesOf(schema);
  if (!types.includes('string')) return /^-?(?:\d+\.?\d*|\.\d+)$/.test(text) ? Number(text) : text;
  const isNumber = types.includes('number') || (types.includes('integer') && Number.isInteger(Number(text)));
  return isNumber && Number.isFinite(Number(text)) && String(Number(text)) === text ? Number(text) : text;
}

/** With more plain fields than this, the later ones wait to be added. */
const MOST_SHOWN = 4;

/** The fields that an object's form starts with: those that it needs and, unless it is in a list, its first plain ones. */
export function firstFields({ properties = {}, required = [], anyOf, oneOf }: Schema, isItem: boolean): string[] {
  const needed = [...required, ...((anyOf ?? oneOf)?.[0]?.required ?? [])];
  const plain = Object.entries(properties)
    .filter(([, own]) => ['text', 'choice'].includes(shapeOf(own, undefined)))
    .map(([name]) => name)
    .slice(0, isItem ? 0 : MOST_SHOWN);
  return Object.keys(properties).filter((name) => needed.includes(name) || plain.includes(name));
}

/** What a new item of a list or a map starts as. */
export function blankOf(schema: Schema): unknown {
  const [type] = typesOf(schema);
  const numeric = type === 'integer' || type === 'number' ? 1 : '';
  return schema.default ?? choicesOf(schema)?.[0] ?? (type === 'object' ? {} : type === 'array' ? [] : numeric);
}

export const objectOf = (value: unknown): JsonObject => (isObject(value) ? value : {});

/** A copy, in which the member keeps its place. `undefined` removes it. */
export const withMember = (object: JsonObject, name: string, value: unknown): JsonObject =>
  Object.fromEntries(Object.entries({ ...object, [name]: value }).filter(([, held]) => held !== undefined));
