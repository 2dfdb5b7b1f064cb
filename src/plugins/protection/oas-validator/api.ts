// The operations of an OpenAPI document. Each is compiled when a request first needs it, so a long one loads quickly.
import { type JsonObject, messageOf } from '../../../sdk/index.ts';
import { checkSchema } from '../../kit/json-schema/validator.ts';
import { listOf, OpenApiDocument, objectOf } from './document.ts';
import { toDraft7 } from './draft7.ts';
import { Operation } from './operation.ts';
import { PathTree } from './path-tree.ts';
import { Validators } from './validators.ts';

const METHODS = ['get', 'put', 'post', 'delete', 'options', 'head', 'patch', 'trace'];
const MOST_OPERATIONS = 10_000;
const MOST_SERVERS = 64;
const MOST_BASE_PATHS = 8;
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
  if (listOf(servers).length > MOST_SERVERS) throw new Error(`has more than ${MOST_SERVERS} servers`);
  const paths = listOf(servers).map((server) => {
    const { url = '', variables } = objectOf(server);
    const fill = (whole: string, name: string): string => String(objectOf(objectOf(variables)[name]).default ?? whole);
    return String(url)
      .replace(/\{([^{}]*)\}/g, fill)
      .replace(/^(?:[^/]*\/\/[^/]*|\.)/, '');
  });
  const distinct = [...new Set(paths)];
  if (distinct.length > MOST_BASE_PATHS) throw new Error(`its servers have more than ${MOST_BASE_PATHS} base paths`);
  return distinct.length > 0 ? distinct : [''];
}

export class Api {
  readonly #document: OpenApiDocument;
  readonly #entries: Entry[] = [];
  readonly #tree = new PathTree<Entry>();
  readonly #validators: Validators;

  /** Throws if the text is no OpenAPI document, or passes a bound. */
  constructor(text: string) {
    this.#document = new OpenApiDocument(text);
    this.#validators = new Validators(this.#document);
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
    entry.operation ??= new Operation(this.#document, entry.pathItem, entry.written, this.#validators);
    return entry.operation;
  }
}
