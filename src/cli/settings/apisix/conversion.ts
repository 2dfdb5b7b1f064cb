// Reads the keys of an APISIX `config.yaml`, and collects the flags that they stand for.
import { isObject, type JsonObject } from '../../../base/json.ts';
import { describeFault, type Fault, under } from '../../../base/problem.ts';
import type { Schema, Written } from '../../../base/schema.ts';
import { suggestion } from '../../../base/spelling.ts';
import { validate } from '../../../base/validate.ts';
import { UsageError } from '../reader.ts';

/** A key that is not honoured. */
export interface Unhonoured extends Fault {
  /** It restricts something, so serving without it needs the operator's word. */
  isGuard?: boolean;
}

export const TEXT = { type: 'string' } as const;
export const TEXTS = { type: 'array', items: TEXT } as const;
export const SCALAR = { type: ['string', 'number'] } as const;
export const MAP = { type: 'object' } as const;
const SWITCH = { enum: [true, false, 'on', 'off', 'true', 'false'] } as const;

export class Conversion {
  /** By the name of the flag. */
  readonly flags: JsonObject = {};
  /** The key that each flag came from. */
  readonly keys: Record<string, string> = {};
  readonly unhonoured: Unhonoured[] = [];
  readonly #path: string;
  readonly #values: JsonObject;
  readonly #asked = new Set<string>();

  constructor(path: string, values: JsonObject) {
    this.#path = path;
    this.#values = values;
  }

  /** The value under a dotted key. `null` is one that was emptied, which in APISIX removes its default. */
  peek(key: string): unknown {
    let value: unknown = this.#values;
    for (const step of key.split('.')) value = isObject(value) && Object.hasOwn(value, step) ? value[step] : undefined;
    return value;
  }

  /** Throws if the value does not fit. Its key then counts as understood, with all that is under it. */
  take<const S extends Schema>(key: string, schema: S): Written<S> | undefined {
    this.#asked.add(key);
    const value = this.peek(key) ?? undefined;
    if (value === undefined) return undefined;
    const checked = validate(schema, value);
    if (checked.ok) return checked.value;
    throw new UsageError(`${this.#path}: ${under(key, checked.faults).map(describeFault).join('; ')}`);
  }

  isOn(key: string): boolean | undefined {
    const value = this.take(key, SWITCH);
    return value === undefined ? value : value === true || value === 'on' || value === 'true';
  }

  /** `key` is named if the flag refuses the value. */
  set(flag: string, value: unknown, key: string): void {
    if (value === undefined) return;
    this.flags[flag] = value;
    this.keys[flag] = key;
  }

  copy(key: string, flag: string, schema: Schema = SCALAR): void {
    this.set(flag, this.take(key, schema), key);
  }

  fail(key: string, cause: string): never {
    throw new UsageError(`${this.#path}: ${key}: ${cause}`);
  }

  /** Reports the key if it is there, unless it asks for what Portico does anyway. */
  skip(key: string, cause: string, ...usual: unknown[]): void {
    const value = this.take(key, {});
    if (value !== undefined && value !== '' && !usual.includes(value)) this.unhonoured.push({ field: key, cause });
  }

  skipGuard(key: string, cause: string): void {
    this.unhonoured.push({ field: key, cause, isGuard: true });
  }

  /** Reports each key that nothing has asked for. `others` are top-level keys that are read elsewhere. */
  reportRest(others: readonly string[]): void {
    const known = [...this.#asked, ...others];
    const visit = (section: JsonObject, prefix: string): void => {
      const names = known.flatMap((key) => (key.startsWith(prefix) ? key.slice(prefix.length).split('.', 1) : []));
      for (const [name, value] of Object.entries(section)) {
        const field = prefix + name;
        if (value === null || (known.includes(field) && !name.includes('.'))) continue;
        if (!names.includes(name)) this.unhonoured.push({ field, cause: `unknown key${suggestion(name, names)}` });
        else if (isObject(value)) visit(value, `${field}.`);
        else this.fail(field, 'must be a map');
      }
    };
    visit(this.#values, '');
  }
}
