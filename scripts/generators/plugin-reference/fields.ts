// Flattens a JSON Schema into the rows of a table.
import { isObject, type PluginInfo, type Schema, upstreamSchema } from '../../../src/sdk/index.ts';
import { healthCheckSchema } from '../../../src/sdk/internal.ts';
import { code } from './markdown.ts';

export interface Field {
  /** Such as `filters[].regex`. `*` stands for any name in a map. */
  path: string;
  type: string;
  default: unknown;
  constraints: string[];
  description: string | undefined;
}

export const SCHEMA_NAMES = [
  'schema',
  'consumerSchema',
  'metadataSchema',
  'attributesSchema',
] as const satisfies (keyof PluginInfo)[];

const BOUNDS = [
  ['minimum', 'maximum', ''],
  ['minLength', 'maxLength', ' character'],
  ['minItems', 'maxItems', ' item'],
  ['minProperties', 'maxProperties', ' member'],
] as const;

const distinct = <T>(values: T[]): T[] => [...new Set(values)];
const literal = (value: unknown): string => code(typeof value === 'string' && value ? value : JSON.stringify(value));
/** It has a page of its own, and would bury the plugin's fields. */
const isUpstream = (schema: Schema): boolean => schema.properties?.nodes === upstreamSchema.properties.nodes;
const isProbe = (schema: Schema): boolean => schema.properties === healthCheckSchema.properties.active.properties;

/** The schema and every other that describes the same value. */
function formsOf(schema: Schema): Schema[] {
  const conditional = [schema.then, schema.else].filter(isObject);
  const others = [...(schema.anyOf ?? []), ...(schema.oneOf ?? []), ...(schema.allOf ?? []), ...conditional];
  return [schema, ...others.flatMap(formsOf)];
}

const itemsOf = (forms: Schema[]): Schema[] => forms.flatMap(({ items }) => (items ? [items].flat() : []));
const valuesOf = (forms: Schema[]): Schema[] =>
  forms.flatMap((form) => [form.additionalProperties, ...Object.values(form.patternProperties ?? {})].filter(isObject));
const choicesOf = (form: Schema): readonly unknown[] => form.enum ?? ('const' in form ? [form.const] : []);

function typeOf(schemas: Schema[]): string {
  const forms = schemas.flatMap(formsOf);
  const holding = (inner: Schema[], word: string, plain: string): string => {
    const type = inner.length === 0 ? 'any' : typeOf(inner);
    return type === 'any' ? plain : `${word} of ${type.includes(' or ') ? `(${type})` : type}`;
  };
  const names = forms.flatMap((form) => form.type ?? choicesOf(form).map((choice) => typeof choice));
  const types = distinct(names).map((name) => {
    if (name === 'array') return holding(itemsOf(forms), 'list', 'list');
    if (name !== 'object') return name;
    if (forms.some(isUpstream)) return 'upstream';
    return forms.some((form) => form.properties) ? name : holding(valuesOf(forms), 'map', name);
  });
  return types.join(' or ') || 'any';
}

function boundsOf(form: Schema): string[] {
  const bounds = BOUNDS.flatMap(([lower, upper, noun]) => {
    const [least, most] = [form[lower], form[upper]];
    const unit = noun && (most ?? least) !== 1 ? `${noun}s` : noun;
    if (least === undefined) return most === undefined ? [] : `at most ${most}${unit}`;
    if (most === undefined) return noun && least === 1 ? 'not empty' : `at least ${least}${unit}`;
    return least === most ? `${most}${unit}` : `${least} to ${most}${unit}`;
  });
  if (form.exclusiveMinimum !== undefined) bounds.push(`above ${form.exclusiveMinimum}`);
  if (form.exclusiveMaximum !== undefined) bounds.push(`below ${form.exclusiveMaximum}`);
  if (form.uniqueItems) bounds.push('no repeats');
  if (typeof form.pattern === 'string') bounds.push(`matches ${code(form.pattern)}`);
  return bounds;
}

function constraintsOf(schemas: Schema[]): string[] {
  const forms = schemas.flatMap(formsOf);
  if (forms.length === 0 || forms.some(isUpstream)) return [];
  const choices = distinct(forms.flatMap(choicesOf)).map(literal);
  const isOpen = forms.some((form) => form.type !== undefined && choicesOf(form).length === 0) && !schemas[0]?.enum;
  const ofMembers = constraintsOf([...itemsOf(forms), ...valuesOf(forms)]);
  return distinct([
    ...forms.flatMap(boundsOf),
    ...(choices.length > 0 ? [`${isOpen ? 'or ' : ''}${choices.join(', ')}`] : []),
    ...schemas.flatMap(combinationsOf),
    ...(ofMembers.length > 0 ? [`each: ${ofMembers.join(', ')}`] : []),
  ]);
}

/** Which members of an object go together. */
export function combinationsOf(schema: Schema): string[] {
  const named = (form: unknown): string =>
    isObject(form) && Array.isArray(form.required) ? form.required.map(code).join(' with ') : '';
  const choice = (words: string, forms: readonly Schema[] = []): string[] =>
    forms.length > 0 && forms.every(named) ? [`needs ${words} of ${forms.map(named).join(', ')}`] : [];
  return [
    ...choice('exactly one', schema.oneOf),
    ...choice('at least one', schema.anyOf),
    ...(named(schema.not) ? [`cannot have ${named(schema.not)}`] : []),
    ...(schema.allOf ?? []).flatMap(combinationsOf),
  ];
}

function fieldsUnder(schemas: Schema[], path: string): Field[] {
  const forms = schemas.flatMap(formsOf);
  // Translation writes what is read-only, so its members are of no use to a reader.
  if (forms.length === 0 || forms.some((form) => isUpstream(form) || isProbe(form) || form.readOnly)) return [];
  const prefix = path === '' ? '' : `${path}.`;
  const members = distinct(forms.flatMap((form) => Object.keys(form.properties ?? {}))).flatMap((name): Field[] => {
    const declared = forms.map((form) => form.properties?.[name]).filter(isObject);
    // A branch that only tests a field says nothing of what the field may be.
    const own = schemas.map((schema) => schema.properties?.[name]).filter(isObject);
    const defining = own.length > 0 ? own : declared;
    const isRequired = schemas.some((schema) => schema.required?.includes(name));
    const field = {
      path: prefix + name,
      type: typeOf(defining),
      default: defining.find((one) => one.default !== undefined)?.default,
      constraints: [...(isRequired ? ['required'] : []), ...constraintsOf(defining)],
      description: declared.flatMap(formsOf).find((one) => one.description)?.description,
    };
    return [field, ...fieldsUnder(declared, field.path)];
  });
  return [...members, ...fieldsUnder(itemsOf(forms), `${path}[]`), ...fieldsUnder(valuesOf(forms), `${prefix}*`)];
}

export function fieldsOf(schema: Schema): Field[] {
  return fieldsUnder([schema], '');
}
