import { createRequire } from 'node:module';
import type { Ajv, ErrorObject, SchemaValidateFunction, ValidateFunction } from 'ajv';
import { isObject, type JsonObject } from './json.ts';
import { type Fault, joinField } from './problem.ts';
import type { Infer, Schema, Written } from './schema.ts';
import { suggestion } from './spelling.ts';

export type Checked<T> = { ok: true; value: T } | { ok: false; faults: Fault[] };

const MOST_FAULTS = 10;
/** Formatting an error costs far more than finding it, and a large object can have a million. */
const MOST_ERRORS_READ = 500;
const OPTIONS = {
  strict: false,
  allErrors: true,
  verbose: true,
  validateSchema: false,
  addUsedSchema: false,
  logger: false,
  // The optimising pass takes a third of the time to compile, and V8 does its work anyway.
  code: { optimize: false },
} as const;

const inKeyOrder = (_: string, value: unknown): unknown =>
  isObject(value) ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))) : value;

/** Ajv's own `uniqueItems` compares every pair of items, unless their schema names a scalar type. */
const hasUniqueItems: SchemaValidateFunction = (isWanted: boolean, items: unknown[]) => {
  if (!isWanted || items.length < 2) return true;
  const seen = new Map<string, number>();
  for (const [index, item] of items.entries()) {
    const text = typeof item === 'object' ? JSON.stringify(item, inKeyOrder) : JSON.stringify(item);
    if (seen.has(text)) {
      const message = `must NOT have duplicate items (items ## ${seen.get(text)} and ${index} are identical)`;
      hasUniqueItems.errors = [{ keyword: 'uniqueItems', message, params: {} }];
      return false;
    }
    seen.set(text, index);
  }
  return true;
};

function createAjv(useDefaults: boolean): Ajv {
  // A serving thread whose routes have no plugins never needs it.
  const library: typeof import('ajv') = createRequire(import.meta.url)('ajv');
  return new library.Ajv({ ...OPTIONS, useDefaults })
    .removeKeyword('uniqueItems')
    .addKeyword({ keyword: 'uniqueItems', type: 'array', schemaType: 'boolean', validate: hasUniqueItems });
}

let asWritten: Ajv | undefined;
let filling: Ajv | undefined;

function fieldOf(pointer: string): string {
  const steps = pointer.split('/').slice(1);
  return steps.reduce(
    (path, step) =>
      joinField(path, /^\d+$/.test(step) ? `[${step}]` : step.replaceAll('~1', '/').replaceAll('~0', '~')),
    '',
  );
}

function unknownField(parent: string, name: string, known: unknown): Fault {
  const names = isObject(known) ? Object.keys(known) : [];
  return { field: joinField(parent, name), cause: `unknown field${suggestion(name, names)}` };
}

/** Why a value must not fit the schema under a `not`. */
function forbidden(schema: unknown): string {
  const { description, required, enum: values, anyOf } = isObject(schema) ? schema : {};
  if (typeof description === 'string') return description;
  if (Array.isArray(required)) return `must not have ${required.join(' together with ')}`;
  if (Array.isArray(values)) return `must not be ${values.join(' or ')}`;
  if (Array.isArray(anyOf)) return [...new Set(anyOf.map(forbidden))].join(', and ');
  return 'has a value or a mix of fields that is not allowed';
}

/** Causes never quote the value, which may be a secret. */
function faultOf({ keyword, instancePath, params, message, parentSchema }: ErrorObject): Fault {
  const field = fieldOf(instancePath);
  switch (keyword) {
    case 'additionalProperties':
      return unknownField(field, params.additionalProperty, parentSchema?.properties);
    case 'required':
      return { field: joinField(field, params.missingProperty), cause: 'is required' };
    case 'enum':
      return { field, cause: `must be one of ${params.allowedValues.join(', ')}` };
    case 'const':
      return { field, cause: `must be ${JSON.stringify(params.allowedValue)}` };
    case 'type':
      return { field, cause: `must be ${[params.type].flat().join(' or ')}` };
    case 'dependencies':
      return { field: joinField(field, params.missingProperty), cause: `is required with ${params.property}` };
    case 'false schema':
      return { field, cause: 'is not allowed here' };
    case 'not':
      return { field, cause: forbidden(parentSchema?.not) };
    default:
      return { field, cause: message ?? 'is not valid' };
  }
}

/** One fault for a failed `anyOf` or `oneOf`, or those of the only choice that has the value's type. */
function choiceFaults(choice: ErrorObject, errors: ErrorObject[]): Fault[] {
  const field = fieldOf(choice.instancePath);
  if (choice.params.passingSchemas) {
    const choices: unknown[] = Array.isArray(choice.schema) ? choice.schema : [];
    const names = choices.flatMap((one) =>
      isObject(one) && Array.isArray(one.required) ? one.required.join('+') : [],
    );
    return [{ field, cause: names.length > 1 ? `takes only one of ${names.join(', ')}` : 'fits more than one form' }];
  }
  const branchOf = (error: ErrorObject): string => error.schemaPath.slice(choice.schemaPath.length).split('/')[1] ?? '';
  const typeErrors = errors.filter((error) => error.schemaPath === `${choice.schemaPath}/${branchOf(error)}/type`);
  const wrongType = new Set(typeErrors.map(branchOf));
  const rightType = errors.filter((error) => !wrongType.has(branchOf(error)));
  // A choice with choices of its own may have the wrong type too, so nothing is left out beside one.
  const isNested = rightType.some((error) => error.keyword === 'type' && error.instancePath === choice.instancePath);
  const relevant = isNested ? errors : rightType.length > 0 ? rightType : typeErrors;
  const faults = faultsOf(relevant);
  if (new Set(relevant.map(branchOf)).size === 1) return faults;
  const causes = faults.map((fault) => `${fault.field.slice(field.length).replace(/^\./, '')} ${fault.cause}`.trim());
  return [{ field, cause: [...new Set(causes)].join(', or ') }];
}

function faultsOf(errors: readonly ErrorObject[]): Fault[] {
  const faults: Fault[] = [];
  // Ajv lists the errors of each choice just before the `anyOf` or `oneOf` that they fail.
  const rest = [...errors];
  for (let error = rest.pop(); error; error = rest.pop()) {
    if (error.keyword === 'anyOf' || error.keyword === 'oneOf') {
      const prefix = `${error.schemaPath}/`;
      const first = rest.findLastIndex((earlier) => !earlier.schemaPath.startsWith(prefix)) + 1;
      faults.push(...choiceFaults(error, rest.splice(first)).reverse());
    } else if (error.propertyName !== undefined) {
      const { field, cause } = faultOf(error);
      faults.push({ field: joinField(field, error.propertyName), cause: `its name ${cause}` });
    } else if (error.keyword !== 'if' && error.keyword !== 'propertyNames') {
      faults.push(faultOf(error));
    }
  }
  return faults.reverse();
}

function run<T>(validate: ValidateFunction<T>, value: unknown): Checked<T> {
  if (validate(value)) return { ok: true, value };
  const errors = validate.errors?.slice(0, MOST_ERRORS_READ) ?? [];
  // Ajv's errors refer to the value, which would stay in memory until the schema's next use.
  validate.errors = null;
  return { ok: false, faults: faultsOf(errors).slice(0, MOST_FAULTS) };
}

/** Checks a value and leaves it as it is. A schema is compiled on its first use. */
export function validate<const S extends Schema>(schema: S, value: unknown): Checked<Written<S>> {
  asWritten ??= createAjv(false);
  return run(asWritten.compile<Written<S>>(schema), value);
}

/** Checks a value and returns a copy with the schema's defaults filled in. */
export function validateWithDefaults<const S extends Schema>(schema: S, value: unknown): Checked<Infer<S>> {
  filling ??= createAjv(true);
  return run(filling.compile<Infer<S>>(schema), structuredClone(value));
}

/** What `validateWithDefaults` makes of `{}`, without loading Ajv. Nothing if the schema is not plain enough to tell. */
export function plainDefaultsOf({ type, properties = {}, ...rules }: Schema): JsonObject | undefined {
  const defaults = Object.entries(properties).flatMap(([name, member]) =>
    member.default === undefined ? [] : [[name, member.default]],
  );
  const isNested = (value: unknown): boolean => [value].flat().some(isObject);
  if (type !== 'object' || Object.keys(rules).length > 0 || defaults.some(([, value]) => isNested(value)))
    return undefined;
  return structuredClone(Object.fromEntries(defaults));
}

/** The schema itself and every schema that applies to the same value. */
export function alternatives(schema: Schema): Schema[] {
  const nested = [...(schema.anyOf ?? []), ...(schema.oneOf ?? []), ...(schema.allOf ?? [])];
  const conditional = [schema.then, schema.else].filter(isObject);
  return [schema, ...[...nested, ...conditional].flatMap(alternatives)];
}

function* unknownUnder(schemas: Schema[], value: unknown, path: string): Generator<Fault> {
  const all = schemas.flatMap(alternatives);
  if (all.length === 0) return;
  if (Array.isArray(value)) {
    const items = all.flatMap((schema) => (schema.items ? [schema.items] : []));
    for (const [index, item] of value.entries()) yield* unknownUnder(items, item, `${path}[${index}]`);
  }
  if (!isObject(value)) return;
  const known: Record<string, Schema> = Object.assign({}, ...all.map((schema) => schema.properties));
  const isOpen = all.some(
    (one) => one.additionalProperties || one.patternProperties || (one.type === 'object' && !one.properties),
  );
  for (const [name, member] of Object.entries(value)) {
    const declared = Object.hasOwn(known, name)
      ? all.map((schema) => schema.properties?.[name]).filter((one) => one !== undefined)
      : [];
    if (declared.length > 0) yield* unknownUnder(declared, member, joinField(path, name));
    else if (!isOpen && all.some((one) => one.properties)) yield unknownField(path, name, known);
  }
}

/** Members that the schema tolerates but does not describe, so that nothing would read them. */
export function unknownFields(schema: Schema, value: unknown): Fault[] {
  const faults: Fault[] = [];
  for (const fault of unknownUnder([schema], value, '')) if (faults.push(fault) === MOST_FAULTS) break;
  return faults;
}
