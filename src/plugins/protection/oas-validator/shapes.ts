// Gives text from a URL, a header or a form the types that a schema asks for.
import { type JsonObject, parseJson } from '../../../sdk/index.ts';
import { listOf, type OpenApiDocument, objectOf } from './document.ts';

const MOST_BRANCHES = 64;
const NUMBER = /^-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?$/;

/** What a schema and its `allOf`, `anyOf` and `oneOf` branches say about a value's structure. */
export class Shape {
  readonly types = new Set<unknown>();
  /** The properties that no request may have. */
  readonly readOnly: string[];
  readonly #document: OpenApiDocument;
  readonly #properties = new Map<string, unknown>();
  readonly #shapes = new Map<unknown, Shape>();
  #items: unknown;
  #otherProperties: unknown;

  constructor(document: OpenApiDocument, schema: unknown) {
    this.#document = document;
    const top = document.resolve(schema);
    const branches = [top];
    for (const branch of branches) {
      this.#learn(branch);
      const nested = [branch.allOf, branch.anyOf, branch.oneOf].flatMap(listOf);
      for (const one of nested.slice(0, MOST_BRANCHES - branches.length)) branches.push(document.resolve(one));
    }
    const own = Object.entries(objectOf(top.properties));
    this.readOnly = own.filter(([, one]) => document.resolve(one).readOnly === true).map(([name]) => name);
  }

  has(name: string): boolean {
    return this.#properties.has(name);
  }

  property(name: string): Shape {
    return this.#shapeOf(this.#properties.get(name) ?? this.#otherProperties);
  }

  /** Text that cannot have the type stays text, for the schema to refuse. */
  fromText(text: string): unknown {
    const { types } = this;
    if ((types.has('integer') || types.has('number')) && NUMBER.test(text)) return Number(text);
    if (types.has('boolean') && (text === 'true' || text === 'false')) return text === 'true';
    return text;
  }

  fromItems(texts: readonly string[]): unknown[] {
    const item = this.#shapeOf(this.#items);
    return texts.map((text) => item.fromField([text]));
  }

  fromFields(fields: Iterable<[name: string, texts: string | string[] | undefined]>): JsonObject {
    return Object.fromEntries(
      [...fields].map(([name, texts = '']) => [name, this.property(name).fromField([texts].flat())]),
    );
  }

  /** The values of one name in a form, where a list or an object may be written as JSON. */
  fromField(texts: readonly string[]): unknown {
    const [first = ''] = texts;
    const mayBeJson = (this.types.has('object') && first[0] === '{') || (this.types.has('array') && first[0] === '[');
    const parsed = texts.length === 1 && mayBeJson ? parseJson(first) : undefined;
    if (parsed !== undefined) return parsed;
    return this.types.has('array') || texts.length > 1 ? this.fromItems(texts) : this.fromText(first);
  }

  #learn({ type, enum: choices, items, properties, additionalProperties }: JsonObject): void {
    for (const one of [type ?? listOf(choices).map((choice) => typeof choice)].flat()) this.types.add(one);
    this.#items ??= items;
    this.#otherProperties ??= additionalProperties;
    for (const [name, one] of Object.entries(objectOf(properties))) {
      if (!this.#properties.has(name)) this.#properties.set(name, one);
    }
  }

  #shapeOf(schema: unknown): Shape {
    const shape = this.#shapes.get(schema) ?? new Shape(this.#document, schema);
    this.#shapes.set(schema, shape);
    return shape;
  }
}
