// Places inside a JSON value. Only own members count, so no path reaches a prototype.
import { isObject } from '../base/json.ts';

export type Path = readonly string[];

/** The members of an object, or the items of a list by their index. */
export function membersOf(value: unknown): [name: string, held: unknown][] {
  return isObject(value) || Array.isArray(value) ? Object.entries(value) : [];
}

/** Every text in a value, with its place. */
export function stringsByPath(value: unknown, at: Path = []): [path: Path, text: string][] {
  if (typeof value === 'string') return [[at, value]];
  return membersOf(value).flatMap(([name, held]) => stringsByPath(held, [...at, name]));
}

export function valueAt(root: unknown, path: Path): unknown {
  let value = root;
  for (const step of path) {
    if (typeof value !== 'object' || value === null || !Object.hasOwn(value, step)) return undefined;
    value = Reflect.get(value, step);
  }
  return value;
}

/** Changes `root`, if it has something at the path. */
export function replaceAt(root: unknown, path: Path, value: unknown): void {
  const [parent, name] = [valueAt(root, path.slice(0, -1)), path.at(-1)];
  if (typeof parent !== 'object' || parent === null || name === undefined || !Object.hasOwn(parent, name)) return;
  Object.defineProperty(parent, name, { value });
}
