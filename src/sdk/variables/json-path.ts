// The paths of `post_arg.PATH`: dotted names, and the part of JSONPath that needs no expressions.
import { isObject, messageOf } from '../../base/json.ts';

/** Gives the names or indexes that it picks in a list or an object. */
type Selector = (parent: object) => string[];

export interface JsonPlace {
  readonly parent: object;
  readonly key: string;
  readonly value: unknown;
}

const LONGEST_PATH = 256;
const STEP = /(\.\.)?(?:\.?\[([^\]]+)\]|(?:\.|(?<=\.\.))([^.[\]]+))/y;

function member(value: unknown, name: string): unknown {
  return isObject(value) && Object.hasOwn(value, name) ? value[name] : undefined;
}

function children(value: unknown): unknown[] {
  return typeof value === 'object' && value !== null ? Object.values(value) : [];
}

/** Each list and object at or under the roots, once, in document order. Not recursive: a client sets the depth. */
function descendants(roots: unknown[]): unknown[] {
  const seen = new Set<unknown>();
  const pending = roots.toReversed();
  while (pending.length > 0) {
    const value = pending.pop();
    if (typeof value !== 'object' || seen.has(value)) continue;
    seen.add(value);
    for (const child of children(value).reverse()) pending.push(child);
  }
  return [...seen];
}

function named(name: string): Selector {
  return (parent) => (Array.isArray(parent) ? [] : [name]);
}

function subscript(text: string): Selector | undefined {
  if (text === '*') return Object.keys;
  if (/^-?\d+$/.test(text))
    return (list) => (Array.isArray(list) ? [String(Number(text) + (Number(text) < 0 ? list.length : 0))] : []);
  const slice = /^(-?\d+)?:(-?\d+)?$/.exec(text);
  if (slice) {
    const [start, end] = [Number(slice[1] ?? 0), Number(slice[2] ?? Infinity)];
    return (list) => (Array.isArray(list) ? Object.keys(list).slice(start, end) : []);
  }
  const name = /^(['"])(.*)\1$/.exec(text)?.[2];
  return name === undefined ? undefined : named(name);
}

function selectorOf(bracketed: string | undefined, name: string): Selector | undefined {
  if (bracketed === undefined) return name === '*' ? Object.keys : named(name);
  const written = new Set(bracketed.split(',').map((part) => part.trim()));
  const choices = [...written].flatMap((part) => subscript(part) ?? []);
  return choices.length === written.size ? (value) => choices.flatMap((select) => select(value)) : undefined;
}

/** `path` starts with `.` or `[`, as after JSONPath's `$`. Throws if it is bad. */
export function compileJsonLocator(path: string): (root: unknown) => JsonPlace[] {
  if (path.length > LONGEST_PATH + 1) throw new Error(`a path is longer than ${LONGEST_PATH} characters`);
  const steps: { deep: boolean; select: Selector }[] = [];
  for (STEP.lastIndex = 0; STEP.lastIndex < path.length; ) {
    const found = STEP.exec(path);
    const select = found && selectorOf(found[2], found[3] ?? '');
    if (!select) throw new Error("a path takes only names, *, .., [N], [N:M] and ['name']");
    steps.push({ deep: found[1] !== undefined, select });
  }
  return (root) => {
    let places: JsonPlace[] = [{ parent: [root], key: '0', value: root }];
    for (const { deep, select } of steps) {
      const values = places.map(({ value }) => value);
      // Each is visited once, or overlapping choices would double the list at every step.
      places = (deep ? descendants(values) : [...new Set(values)]).flatMap((parent) => {
        if (typeof parent !== 'object' || parent === null) return [];
        const keys = select(parent).filter((key) => Object.hasOwn(parent, key));
        return keys.map((key) => ({ parent, key, value: Reflect.get(parent, key) }));
      });
    }
    return places;
  };
}

/** A dotted path gives one value. A path with `[`, `*` or `..` gives the list of what it finds, if it finds any. */
export function compileJsonPath(path: string): (root: unknown) => unknown {
  if (!/[[*]|\.\.|^\./.test(path)) {
    const names = path.split('.');
    return (root) => names.reduce(member, root);
  }
  if (path.length > LONGEST_PATH) throw new Error(`a post_arg path is longer than ${LONGEST_PATH} characters`);
  try {
    const locate = compileJsonLocator(`.${path}`);
    return (root) => {
      const places = locate(root);
      return places.length > 0 ? places.map(({ value }) => value) : undefined;
    };
  } catch (error) {
    throw new Error(`post_arg.${path}: ${messageOf(error)}`);
  }
}
