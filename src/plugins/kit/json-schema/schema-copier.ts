// Ajv never sees a user's schema, only a copy with known keywords, local references and a meter on every part.
import { isIPv4, isIPv6 } from 'node:net';
import { checkRegex, isObject, type JsonObject, type Problem, percentDecode } from '../../../sdk/index.ts';

const LABEL = /^[a-z0-9](?:[a-z0-9-]{0,61}[a-z0-9])?$/i;
const MAILBOX = /^[\w.!#$%&'*+/=?^`{|}~-]{1,64}@(.+)$/;

const isHostname = (text: string): boolean => text.length <= 253 && text.split('.').every((label) => LABEL.test(label));

/** The values of `format` that APISIX checks. */
export const FORMATS: Readonly<Record<string, (text: string) => boolean>> = {
  email: (text) => isHostname(MAILBOX.exec(text)?.[1] ?? ''),
  hostname: isHostname,
  ipv4: isIPv4,
  ipv6: isIPv6,
};

/** The keyword that counts work. Its value is the size of the defaults which that part may add. */
export const METER = 'meter';

export type RequestPart = 'headers' | 'body';

const LARGEST_SCHEMA = 256 * 1024;
export const MOST_PARTS = 1000;
export const DEEPEST = 32;

const words = (text: string): ReadonlySet<string> => new Set(text.split(' '));
const PLAIN = words(
  'const enum default minimum maximum multipleOf minLength maxLength minItems maxItems uniqueItems minProperties maxProperties',
);
const NESTING = words(
  'items additionalItems contains additionalProperties propertyNames not if then else allOf anyOf oneOf',
);
const DESCRIPTIVE = words(
  '$schema $id id $comment $defs definitions components title description example examples deprecated readOnly writeOnly',
);

export class SchemaCopier {
  readonly problems: Problem[] = [];
  readonly copy: JsonObject;
  readonly #root: JsonObject;
  readonly #requestPart: RequestPart;
  readonly #definitions: JsonObject = {};
  /** The name in `#definitions` of each target, and the targets that are yet to be copied. */
  readonly #targets = new Map<string, { name: string; schema: unknown }>();
  #parts = 0;

  /** Throws if the schema passes a bound. */
  constructor(root: JsonObject, requestPart: RequestPart) {
    if (JSON.stringify(root).length > LARGEST_SCHEMA) throw new Error('is larger than 256 KiB');
    this.#root = root;
    this.#requestPart = requestPart;
    const top = this.#part(root, '', 0);
    // A Map's iterator also visits what these copies add to it.
    for (const [path, { name, schema }] of this.#targets) this.#definitions[name] = this.#part(schema, path, 0);
    this.copy = { ...(isObject(top) ? top : {}), definitions: this.#definitions };
  }

  #part(schema: unknown, path: string, depth: number): unknown {
    if (++this.#parts > MOST_PARTS) throw new Error(`has more than ${MOST_PARTS} subschemas`);
    if (depth > DEEPEST) throw new Error(`is nested more than ${DEEPEST} deep`);
    if (typeof schema === 'boolean') return schema;
    if (!isObject(schema)) return this.#report('error', path, 'must be a schema');
    const copy: JsonObject = { [METER]: sizeOfDefaults(schema) };
    for (const [keyword, value] of Object.entries(schema)) {
      const copied = this.#keyword(keyword, value, schema, path === '' ? keyword : `${path}.${keyword}`, depth + 1);
      if (copied !== undefined) copy[keyword] = copied;
    }
    // Ajv would read an empty list of types as any type.
    if (Array.isArray(copy.type) && copy.type.length === 0) copy.not = true;
    return copy;
  }

  #keyword(keyword: string, value: unknown, schema: JsonObject, path: string, depth: number): unknown {
    if (PLAIN.has(keyword)) return value;
    if (DESCRIPTIVE.has(keyword) || keyword.startsWith('x-')) return undefined;
    if (NESTING.has(keyword)) {
      if (!Array.isArray(value)) return this.#part(value, path, depth);
      return value.map((one, index) => this.#part(one, `${path}[${index}]`, depth));
    }
    switch (keyword) {
      case 'type':
        return this.#type(value, path);
      case 'exclusiveMinimum':
      case 'exclusiveMaximum':
        // In draft 4, it is a switch on `minimum` or `maximum`.
        if (typeof value !== 'boolean') return value;
        return value ? schema[keyword === 'exclusiveMinimum' ? 'minimum' : 'maximum'] : undefined;
      case 'required':
        return this.#names(value);
      case 'pattern':
        return typeof value === 'string' ? this.#pattern(value, path) : value;
      case 'format':
        if (typeof value === 'string' && Object.hasOwn(FORMATS, value)) return value;
        return this.#report('warning', path, `is not checked; only ${Object.keys(FORMATS).join(', ')} are`);
      case 'properties':
      case 'patternProperties':
      case 'dependencies':
        return this.#members(keyword, value, path, depth);
      case '$ref':
        return this.#reference(value, path);
      default:
        return this.#report('warning', path, 'is not a keyword of JSON Schema draft 7 that is checked');
    }
  }

  /** APISIX also takes Lua's names: `table` for an object or a list, and `function`, which no request holds. */
  #type(written: unknown, path: string): unknown[] {
    const names = [written].flat().flatMap((name) => (name === 'table' ? ['object', 'array'] : name));
    if (names.includes('function')) this.#report('warning', path, 'no value in a request is a function');
    return [...new Set(names)].filter((name) => name !== 'function');
  }

  #members(keyword: string, members: unknown, path: string, depth: number): unknown {
    if (!isObject(members)) return this.#report('error', path, 'must be object');
    const copies = new Map<string, unknown>();
    for (const [written, member] of Object.entries(members)) {
      const field = `${path}.${written}`;
      const name = keyword === 'patternProperties' ? this.#pattern(written, field) : this.#name(written);
      // Ajv would pass over this name in silence.
      if (name === '__proto__') this.#report('error', field, 'cannot be checked');
      if (copies.has(name)) this.#report('error', field, 'names the same header as another field');
      const listsNames = keyword === 'dependencies' && Array.isArray(member);
      copies.set(name, listsNames ? this.#names(member) : this.#part(member, field, depth));
    }
    return Object.fromEntries(copies);
  }

  #reference(reference: unknown, path: string): string | undefined {
    const [base, pointer = ''] = String(reference).split('#');
    const isLocal = base === '' || base === (this.#root.$id ?? this.#root.id);
    if (!isLocal || !/^(?:\/|$)/.test(pointer)) {
      return this.#report('error', path, 'must point into this schema, as #/definitions/name does');
    }
    const steps = percentDecode(pointer).split('/').slice(1);
    const schema = steps.reduce(memberOf, this.#root);
    if (schema === undefined) return this.#report('error', path, 'points to nothing');
    const targetPath = steps.map((step) => step.replaceAll('.', '\\.')).join('.');
    const target = this.#targets.get(targetPath) ?? { name: String(this.#targets.size), schema };
    this.#targets.set(targetPath, target);
    return `#/definitions/${target.name}`;
  }

  #pattern(pattern: string, path: string): string {
    for (const { cause } of checkRegex(pattern)) this.#report('error', path, cause);
    return pattern;
  }

  #name(name: string): string {
    return this.#requestPart === 'headers' ? name.toLowerCase() : name;
  }

  #names(names: unknown): unknown {
    return Array.isArray(names) ? names.map((name) => this.#name(String(name))) : names;
  }

  #report(severity: Problem['severity'], field: string, cause: string): undefined {
    this.problems.push({ severity, field, cause });
    return undefined;
  }
}

/** One step of a JSON Pointer. */
export function memberOf(parent: unknown, step: string): unknown {
  const name = step.replaceAll('~1', '/').replaceAll('~0', '~');
  if (Array.isArray(parent)) return parent[Number(name)];
  return isObject(parent) && Object.hasOwn(parent, name) ? parent[name] : undefined;
}

function sizeOfDefaults({ properties, items }: JsonObject): number {
  const members = [...Object.entries(isObject(properties) ? properties : {}), ...Object.entries([items].flat())];
  let size = 0;
  for (const [name, member] of members) {
    if (isObject(member) && member.default !== undefined) size += name.length + JSON.stringify(member.default).length;
  }
  return size;
}
