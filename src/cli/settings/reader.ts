import { type JsonObject, messageOf } from '../../base/json.ts';
import { path, type ValueType } from './values.ts';

/** The command line, a variable or the configuration file is wrong. */
export class UsageError extends Error {}

export interface Flag {
  name: string;
  /** Its heading in the help and the manual. */
  group: string;
  placeholder: string;
  description: string;
  /** As a user would write it. */
  fallback: string | undefined;
  repeatable: boolean;
  /** It may be given with no value. */
  isToggle: boolean;
}

export interface Inputs {
  /** By name, each as often as it was given. */
  flags: ReadonlyMap<string, readonly string[]>;
  variables: Readonly<Record<string, string | undefined>>;
  /** `keys` has the name under which a value was written, where that is not its flag's. */
  file?: { path: string; values: JsonObject; keys?: Record<string, string> };
}

function variableOf(flag: string): string {
  return `PORTICO_${flag.toUpperCase().replaceAll('-', '_')}`;
}

/** YAML reads `off` and `on` as booleans. */
function textOf(value: unknown): string {
  if (typeof value === 'boolean') return value ? 'on' : 'off';
  if (typeof value === 'string' || typeof value === 'number') return String(value);
  throw new Error('must be a single value');
}

/** Gives the value of each flag that it is asked for, and keeps a list of those flags. */
export class FlagReader {
  readonly flags: Flag[] = [];
  readonly #inputs: Inputs;
  #group = '';

  constructor(inputs: Inputs = { flags: new Map(), variables: {} }) {
    this.#inputs = inputs;
  }

  /** The flags that are asked for next belong to this group. */
  beginGroup(title: string): void {
    this.#group = title;
  }

  one<T>(name: string, type: ValueType<T>, fallback: string, description: string): T {
    return this.#read(name, type, { description, fallback, repeatable: false })?.at(-1) ?? type.parse(fallback);
  }

  optional<T>(name: string, type: ValueType<T>, description: string): T | undefined {
    return this.#read(name, type, { description, fallback: undefined, repeatable: false })?.at(-1);
  }

  list<T>(name: string, type: ValueType<T>, fallback: string[], description: string): T[] {
    const given = this.#read(name, type, { description, fallback: fallback.join(',') || undefined, repeatable: true });
    return given ?? fallback.map((text) => type.parse(text));
  }

  #read<T>(
    name: string,
    type: ValueType<T>,
    flag: Pick<Flag, 'description' | 'fallback' | 'repeatable'>,
  ): T[] | undefined {
    this.flags.push({
      name,
      group: this.#group,
      placeholder: type.placeholder,
      isToggle: type.isOptional === true,
      ...flag,
    });
    const given = this.#find(name);
    if (!given) return undefined;
    try {
      if (!flag.repeatable) return [type.parse(textOf(given.from === 'flag' ? given.value.at(-1) : given.value))];
      const texts = [given.value].flat().map(textOf);
      // A path may hold a comma, so it is split only where there is no other way to give several.
      const isWhole = type.isSecret || (Object.is(type, path) && given.from !== 'variable');
      const items = isWhole ? texts : texts.flatMap((text) => text.split(',').map((item) => item.trim()));
      return items.map((item) => type.parse(item));
    } catch (error) {
      throw new UsageError(`${given.place}: ${messageOf(error)}`);
    }
  }

  #find(name: string): Given | undefined {
    const { flags, variables, file } = this.#inputs;
    const [flag, variable, key] = [flags.get(name), variables[variableOf(name)], file?.values[name]];
    if (flag) return { from: 'flag', place: `--${name}`, value: flag };
    if (variable) return { from: 'variable', place: variableOf(name), value: variable };
    return key === undefined || key === null
      ? undefined
      : { from: 'file', place: `${file?.path}: ${file?.keys?.[name] ?? name}`, value: key };
  }
}

type Given = { place: string } & (
  | { from: 'flag'; value: readonly string[] }
  | { from: 'variable' | 'file'; value: unknown }
);
