// Rewrites an OpenAPI schema as a JSON Schema of draft 7 that stands alone.
import { isObject, type JsonObject } from '../../../sdk/index.ts';
import { DEEPEST, FORMATS, MOST_PARTS } from '../../kit/json-schema/schema-copier.ts';
import { listOf, type OpenApiDocument, objectOf } from './document.ts';

const words = (text: string): ReadonlySet<string> => new Set(text.split(' '));
const HOLDS_SCHEMAS = words('items additionalProperties contains propertyNames not if then else allOf anyOf oneOf');
const HOLDS_NAMED_SCHEMAS = words('properties patternProperties');
/** `default` is among them, since the backend gets the request without it. */
const ANNOTATIONS = words(
  'default description title example examples externalDocs xml discriminator $defs definitions $id $anchor $dynamicAnchor contentMediaType contentEncoding contentSchema',
);

class Converter {
  readonly #document: OpenApiDocument;
  readonly #definitionNames = new Map<unknown, string>();
  #parts = 0;

  constructor(document: OpenApiDocument) {
    this.#document = document;
  }

  convert(schema: unknown): JsonObject {
    const allOf = [this.#schema(schema, 0)];
    const definitions: JsonObject = {};
    // A Map's iterator also visits what these conversions add to it.
    for (const [target, name] of this.#definitionNames) definitions[name] = this.#schema(target, 0);
    return { allOf, definitions };
  }

  #schema(schema: unknown, depth: number): unknown {
    if (++this.#parts > MOST_PARTS) throw new Error(`a schema has more than ${MOST_PARTS} subschemas`);
    if (depth > DEEPEST) throw new Error(`a schema is nested more than ${DEEPEST} deep`);
    if (Array.isArray(schema)) return schema.map((one) => this.#schema(one, depth + 1));
    if (!isObject(schema)) return schema;
    if (schema.$ref !== undefined && this.#document.ignoresSiblings) return { $ref: this.#reference(schema.$ref) };
    const { nullable, prefixItems, dependentRequired, dependentSchemas, ...keywords } = schema;
    const result = Object.fromEntries(Object.keys(keywords).flatMap((name) => this.#keyword(name, schema, depth + 1)));
    if (prefixItems !== undefined) {
      if (result.items !== undefined) result.additionalItems = result.items;
      result.items = this.#schema(prefixItems, depth);
    }
    const dependencies = [objectOf(dependentRequired), this.#named(dependentSchemas, depth + 1)]
      .filter((members) => Object.keys(members).length > 0)
      .map((members) => ({ dependencies: members }));
    if (dependencies.length > 0) result.allOf = [...listOf(result.allOf), ...dependencies];
    return nullable === true ? orNull(result) : result;
  }

  #keyword(name: string, schema: JsonObject, depth: number): [string, unknown][] {
    const value = schema[name];
    if (ANNOTATIONS.has(name) || (name === 'format' && !Object.hasOwn(FORMATS, String(value)))) return [];
    if (name === '$ref' || name === '$dynamicRef') return [['$ref', this.#reference(value)]];
    if (HOLDS_SCHEMAS.has(name)) return [[name, this.#schema(value, depth)]];
    if (HOLDS_NAMED_SCHEMAS.has(name)) return [[name, this.#named(value, depth)]];
    if (name !== 'required') return [[name, value]];
    // A read-only property is required only in replies.
    const properties = objectOf(schema.properties);
    return [[name, listOf(value).filter((one) => this.#document.resolve(properties[String(one)]).readOnly !== true)]];
  }

  #named(schemas: unknown, depth: number): JsonObject {
    return Object.fromEntries(Object.entries(objectOf(schemas)).map(([name, one]) => [name, this.#schema(one, depth)]));
  }

  #reference(reference: unknown): string {
    const target = this.#document.target(reference);
    const name = this.#definitionNames.get(target) ?? String(this.#definitionNames.size);
    this.#definitionNames.set(target, name);
    return `#/definitions/${name}`;
  }
}

function orNull(schema: JsonObject): JsonObject {
  const isPlain = schema.type !== undefined && !['enum', 'allOf', 'anyOf', 'oneOf'].some((name) => name in schema);
  return isPlain ? { ...schema, type: [schema.type, 'null'].flat() } : { anyOf: [{ type: 'null' }, schema] };
}

/** Throws if a reference is broken, or the schema passes a bound. */
export function toDraft7(document: OpenApiDocument, schema: unknown): JsonObject {
  return new Converter(document).convert(schema);
}
