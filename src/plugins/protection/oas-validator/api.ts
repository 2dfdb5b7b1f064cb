// The operations of an OpenAPI document. Each is compiled when a request first needs it, so a long one loads quickly.
import { LRUCache } from 'lru-cache';
import { type JsonObject, messageOf } from '../../../sdk/index.ts';
import { checkSchema, compileSchema, type Validator } from '../../kit/json-schema/validator.ts';
import { listOf, OpenApiDocument, objectOf } from './document.ts';
import { toDraft7 } from './draft7.ts';
import { Operation } from './operation.ts';
import { PathTree } from './path-tree.ts';

const METHODS = ['get', 'put', 'post', 'delete', 'options', 'head', 'patch', 'trace'];
const MOST_OPERATIONS = 10_000;
const MOST_BASE_PATHS = 8;
/** Validators are counted by the length of their schemas, and a fixed part for each. */
const MOST_COMPILED_BYTES = 4 * 1024 * 1024;
const VALIDATOR_OVERHEAD = 2048;
/** How much schema text `warnings` reads, since it runs at admission. */
const MOST_CHECKED_BYTES = 128 * 1024;
const MOST_WARNINGS = 10;

interface Entry {
  readonly name: string;
  readonly pathItem: JsonObject;
  readonly written: JsonObject;
  operation?: Operation;
}

function basePathsOf(servers: unknown): string[] {
  const paths = listOf(servers).map((server) => {
    const { url = '', variables } = objectOf(server);
    const fill = (whole: string, name: string): string => String(objectOf(objectOf(variables)[name]).default ?? whole);
    return String(url).replace(/\{([^{}]*)\}/g, fill).replace(/^(?:[^/]*\/\/[^/]*|\.)/, '');
  });
  const distinct = [...new Set(paths)];
  if (distinct.length > MOST_BASE_PATHS) throw new Error(`its servers have more than ${MOST_BASE_PATHS} base paths`);
  return distinct.length > 0 ? distinct : [''];
}

export class Api {
  readonly #document: OpenApiDocument;
  readonly #entries: Entry[] = [];
  readonly #tree = new PathTree<Entry>();
  readonly #validators = new LRUCache<object, Validator>({ maxSize: MOST_COMPILED_BYTES });

  /** Throws if the text is no OpenAPI document, or passes a bound. */
  constructor(text: string) {
    this.#document = new OpenApiDocument(text);
    const { paths, servers } = this.#document.root;
    for (const [path, item] of Object.entries(objectOf(paths))) {
      const pathItem = this.#document.resolve(item);
      for (const method of METHODS.filter((one) => pathItem[one] !== undefined)) {
        const entry = { name: `${method.toUpperCase()} ${path}`, pathItem, written: objectOf(pathItem[method]) };
        if (this.#entries.push(entry) > MOST_OPERATIONS) throw new Error(`has more than ${MOST_OPERATIONS} operations`);
        for (const base of basePathsOf(entry.written.servers ?? pathItem.servers ?? servers)) {
          this.#tree.add(method.toUpperCase(), `${base}/${path}`, entry);
        }
      }
    }
  }

  /** Throws if the operation is broken. */
  find(method: string, path: string): { operation: Operation; parameters: Map<string, string> } | undefined {
    const found = this.#tree.find(method, path);
    return found && { operation: this.#operationOf(found.value), parameters: found.parameters };
  }

  /** The operations that are broken, and the keywords that are not checked. */
  warnings(): string[] {
    const warnings: string[] = [];
    let room = MOST_CHECKED_BYTES;
    for (const entry of this.#entries) {
      if (room < 0 || warnings.length >= MOST_WARNINGS) break;
      try {
        for (const written of this.#operationOf(entry).schemas) {
          if (room < 0) break;
          const schema = toDraft7(this.#document, written);
          room -= JSON.stringify(schema).length;
          for (const { severity, field, cause } of checkSchema(schema, 'body')) {
            const fault = `${field.replace(/^(?:allOf\[0\]|definitions\.\d+)\.?/, '')} ${cause}`.trim();
            if (severity === 'error') throw new Error(fault);
            warnings.push(`${entry.name}: ${fault}`);
          }
        }
      } catch (error) {
        warnings.push(`${entry.name} cannot be validated: ${messageOf(error)}`);
      }
    }
    return warnings.slice(0, MOST_WARNINGS);
  }

  #operationOf(entry: Entry): Operation {
    entry.operation ??= new Operation(this.#document, entry.pathItem, entry.written, (one) => this.#validatorOf(one));
    return entry.operation;
  }

  #validatorOf(written: unknown): Validator {
    if (typeof written !== 'object' || written === null) return () => (written === false ? 'is not allowed' : undefined);
    let validator = this.#validators.get(written);
    if (validator) return validator;
    let size = VALIDATOR_OVERHEAD;
    try {
      const schema = toDraft7(this.#document, written);
      size += JSON.stringify(schema).length;
      validator = compileSchema(schema, 'body');
    } catch (error) {
      // Kept, so that each request does not pay to find the fault again.
      validator = (): never => {
        throw error;
      };
    }
    this.#validators.set(written, validator, { size });
    return validator;
  }
}
