// An OpenAPI document, and the references inside it.
import { isObject, type JsonObject, parseJson, percentDecode } from '../../../sdk/index.ts';
import { memberOf } from '../../kit/json-schema/schema-copier.ts';

const LONGEST_REFERENCE_CHAIN = 16;

export const objectOf = (value: unknown): JsonObject => (isObject(value) ? value : {});
export const listOf = (value: unknown): unknown[] => (Array.isArray(value) ? value : []);

export class OpenApiDocument {
  readonly root: JsonObject;
  /** In 3.0, the members beside a schema's `$ref` mean nothing. */
  readonly ignoresSiblings: boolean;
  #anchors: Map<unknown, JsonObject> | undefined;

  /** Throws if the text is not such a document. */
  constructor(text: string) {
    // APISIX's parser takes raw line breaks in strings, and long descriptions have them.
    const root = parseJson(text.replace(/[\t\n\r]/g, ' '));
    if (!isObject(root)) throw new Error('invalid JSON string provided');
    if (!/^3\.[01]\b/.test(String(root.openapi))) throw new Error('its member openapi must be 3.0.x or 3.1.x');
    this.root = root;
    this.ignoresSiblings = String(root.openapi).startsWith('3.0');
  }

  /** Throws unless the reference leads to a place in this document. */
  target(reference: unknown): unknown {
    const text = String(reference);
    if (!text.startsWith('#')) throw new Error(`${text} is outside the document`);
    const found = text.startsWith('#/')
      ? percentDecode(text).split('/').slice(1).reduce(memberOf, this.root)
      : this.#anchored(text.slice(1));
    if (found === undefined) throw new Error(`${text} points to nothing`);
    return found;
  }

  /** The object itself, or the one that its `$ref` leads to. */
  resolve(value: unknown): JsonObject {
    let object = objectOf(value);
    for (let hops = 0; object.$ref !== undefined; hops++) {
      if (hops === LONGEST_REFERENCE_CHAIN) throw new Error(`${object.$ref} leads through too many references`);
      const { $ref, ...siblings } = object;
      const target = objectOf(this.target($ref));
      object = this.ignoresSiblings ? target : { ...target, ...siblings };
    }
    return object;
  }

  #anchored(name: string): JsonObject | undefined {
    if (!this.#anchors) {
      this.#anchors = new Map();
      for (const pending: unknown[] = [this.root]; pending.length > 0; ) {
        const value = pending.pop();
        if (isObject(value)) this.#anchors.set(value.$anchor, value).set(value.$dynamicAnchor, value);
        if (typeof value === 'object' && value !== null) for (const held of Object.values(value)) pending.push(held);
      }
    }
    return this.#anchors.get(name);
  }
}
