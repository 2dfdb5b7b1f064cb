// JSON Schemas that are written as Lua tables.
import { Ajv, type ValidateFunction } from 'ajv';
import { LRUCache } from 'lru-cache';
import { HTTP_METHODS, hostSchema, idSchema, isObject, type Schema, upstreamSchema } from '../../../sdk/index.ts';
import type { HostFunction } from '../call.ts';
import { fromLua, type LuaValue, toLua } from '../vm/values.ts';
import { bounded } from './bounded.ts';

const LISTS = ['required', 'enum', 'anyOf', 'oneOf', 'allOf'];
const SCHEMAS_BY_NAME = ['properties', 'patternProperties', 'definitions', 'dependencies'];
const DATA = ['default', 'enum', 'const'];
const LONGEST_SCHEMA = 65_536;

/** Members of `core.schema` that plugins build their own schemas from. */
const DEFINITIONS = {
  host_def: hostSchema,
  upstream: upstreamSchema,
  label_value_def: { type: 'string', pattern: '^\\S+$', minLength: 1, maxLength: 256 },
  anonymous_consumer_schema: { type: 'string', minLength: 1 },
  id_schema: idSchema,
  method_schema: { type: 'string', enum: HTTP_METHODS },
  uri_def: { type: 'string', pattern: '^[^/]+://[\\da-zA-Z.:\\[\\]-]+' },
  ip_def: [{ type: 'string', pattern: '^(\\d{1,3}(\\.\\d{1,3}){3}|[\\da-fA-F.]*:[\\da-fA-F:.]*)(/\\d{1,3})?$' }],
};

const validators = new LRUCache<string, ValidateFunction>({ max: 128 });

const isEmptyTable = (value: unknown): boolean => isObject(value) && Object.keys(value).length === 0;

function mapValues(object: object, change: (value: unknown, key: string) => unknown): Record<string, unknown> {
  const entries = Object.entries(object).map(([key, value]): [string, unknown] => [key, change(value, key)]);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

function nested(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(nested);
  return isObject(value) ? toSchema(value) : value;
}

/** Rewrites what PCRE takes and JavaScript's Unicode mode refuses: `\A`, `\z`, needless escapes, and `[\w-.]`. */
function fromPcre(pattern: string): string {
  return pattern.replace(/\\([wds]-|.)/gi, (whole, escaped: string) => {
    if (escaped.length === 2) return `\\${escaped[0]}\\x2d`;
    if (escaped === 'A') return '^';
    if (escaped === 'z' || escaped === 'Z') return '$';
    return /[ !"#%&',:;<=>@_`~-]/.test(escaped) ? `\\x${escaped.charCodeAt(0).toString(16)}` : whole;
  });
}

/** In APISIX, `if` sees the defaults. Ajv fills them in later, unless an earlier item of `allOf` has them. */
function withDefaultsFirst(schema: Record<string, unknown>): Record<string, unknown> {
  const { if: condition, then, else: otherwise, allOf, ...rest } = schema;
  if (condition === undefined || !isObject(schema.properties)) return schema;
  const properties = mapValues(schema.properties, (member) =>
    isObject(member) && 'default' in member ? { default: member.default } : undefined,
  );
  const conditional = mapValues({ if: condition, then, else: otherwise }, (value) => value);
  return { ...rest, allOf: [{ properties }, conditional, ...(Array.isArray(allOf) ? allOf : [])] };
}

/** Lua writes an empty list and an empty object alike, so the keyword has to tell which is meant. */
export function toSchema(table: unknown): Schema {
  if (!isObject(table)) throw new Error('a schema must be a table');
  const schema = mapValues(table, (value, keyword) => {
    if (keyword === 'id' || keyword === '$schema' || (LISTS.includes(keyword) && isEmptyTable(value))) return undefined;
    if (keyword === 'pattern' && typeof value === 'string') return fromPcre(value);
    if (DATA.includes(keyword)) return table.type === 'array' && isEmptyTable(value) ? [] : value;
    return SCHEMAS_BY_NAME.includes(keyword) && isObject(value) ? mapValues(value, nested) : nested(value);
  });
  return withDefaultsFirst(schema);
}

function validatorOf(schema: Schema): ValidateFunction {
  const key = JSON.stringify(schema);
  if (key.length > LONGEST_SCHEMA) throw new Error(`a schema may have ${LONGEST_SCHEMA} bytes`);
  const options = { strict: false, useDefaults: true, validateSchema: false, meta: false, logger: false } as const;
  const validator = validators.get(key) ?? new Ajv(options).compile({ ...schema, $async: false });
  validators.set(key, validator);
  return validator;
}

function check(schema: LuaValue, given: LuaValue): LuaValue {
  const validator = validatorOf(toSchema(fromLua(schema)));
  const value = fromLua(given);
  if (validator(value)) return { value: toLua(value) };
  const [fault] = validator.errors ?? [];
  const missing: unknown = fault?.params.missingProperty;
  const cause = fault?.keyword === 'required' ? `property "${missing}" is required` : fault?.message;
  const path = (fault?.instancePath ?? '').split('/').slice(1);
  return { cause: toLua(path.map((step) => `property "${step}" validation failed: `).join('') + cause) };
}

export const SCHEMA_FUNCTIONS: Record<string, HostFunction> = {
  schema_definitions: () => toLua(DEFINITIONS),
  check_schema: ({ program }, schema, value) =>
    program.source.owner.isOperator ? check(schema, value) : bounded(() => check(schema, value)),
};
