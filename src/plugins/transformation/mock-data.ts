// Random data in the shape of a JSON Schema.
import { type Context, compileTemplate, isObject, type JsonObject, type Problem } from '../../sdk/index.ts';

type Maker = (ctx: Context) => unknown;

const MOST_ITEMS = 3;
const DEEPEST = 32;
const LARGEST_OUTPUT = 1024 * 1024;
/** What one value may take beside its name and its example. */
const BYTES_PER_VALUE = 24;

const between = (least: number, most: number): number => least + Math.floor(Math.random() * (most - least + 1));
const randomWord = (): string => String.fromCharCode(...Array.from({ length: between(1, 10) }, () => between(97, 122)));

export class MockData {
  readonly problems: Problem[] = [];
  readonly make: Maker;
  needsBody = false;
  #largestOutput = 0;

  /** The top is an object, whatever type it declares. */
  constructor(schema: JsonObject) {
    this.make = this.#object(schema, '', 1, 0);
    if (this.#largestOutput > LARGEST_OUTPUT) {
      this.problems.push({ severity: 'error', field: '', cause: 'could make a body of more than 1 MiB' });
    }
  }

  /** `copies` is how often lists around it may repeat the value. */
  #value(schema: unknown, field: string, copies: number, depth: number): Maker | undefined {
    if (depth > DEEPEST) return this.#report('error', field, `is nested more than ${DEEPEST} deep`);
    const { type, example, items } = isObject(schema) ? schema : {};
    this.#largestOutput += copies * (BYTES_PER_VALUE + (typeof example === 'string' ? example.length : 0));
    switch (typeof type === 'string' ? type.toLowerCase() : '') {
      case 'object':
        return this.#object(schema, `${field}.`, copies, depth);
      case 'array': {
        const item = this.#value(items, `${field}.items`, copies * MOST_ITEMS, depth + 1);
        return item && ((ctx) => Array.from({ length: between(1, MOST_ITEMS) }, () => item(ctx)));
      }
      case 'string': {
        if (typeof example !== 'string') return randomWord;
        const template = compileTemplate(example);
        this.needsBody ||= template.needsBody;
        return (ctx) => template.render(ctx);
      }
      case 'number':
        return () => (typeof example === 'number' ? example : Math.random() * 10_000);
      case 'integer':
        return () => (typeof example === 'number' ? Math.floor(example) : between(1, 10_000));
      case 'boolean':
        return () => (typeof example === 'boolean' ? example : Math.random() < 0.5);
      default:
        return this.#report('warning', field, 'has no type for which a value can be generated, so it is left out');
    }
  }

  #object(schema: unknown, prefix: string, copies: number, depth: number): Maker {
    const properties = isObject(schema) && isObject(schema.properties) ? schema.properties : {};
    const members = Object.entries(properties).flatMap(([name, member]) => {
      this.#largestOutput += copies * name.length;
      const make = this.#value(member, `${prefix}properties.${name}`, copies, depth + 1);
      return make ? [{ name, make }] : [];
    });
    return (ctx) => Object.fromEntries(members.map(({ name, make }) => [name, make(ctx)]));
  }

  #report(severity: Problem['severity'], field: string, cause: string): undefined {
    this.problems.push({ severity, field, cause });
    return undefined;
  }
}

export function escapeMarkup(text: string): string {
  return text.replace(/[<>&"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** A list repeats its element. */
export function toXml(name: string, value: unknown): string {
  if (Array.isArray(value)) return value.map((item) => toXml(name, item)).join('');
  const tag = name.replace(/[^\p{L}\p{N}_.-]/gu, '_').replace(/^(?![\p{L}_])/u, '_');
  const members = isObject(value) ? Object.entries(value).map(([key, member]) => toXml(key, member)) : undefined;
  return `<${tag}>${members?.join('') ?? escapeMarkup(String(value))}</${tag}>`;
}
