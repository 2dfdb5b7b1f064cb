// The paths of `post_arg.PATH`: dotted names, and the part of JSONPath that needs no expressions.
import { isObject } from '../../base/json.ts';

type Selector = (value: unknown) => unknown[];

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

function subscript(text: string): Selector | undefined {
  if (text === '*') return children;
  if (/^-?\d+$/.test(text)) return (value) => (Array.isArray(value) ? [value.at(Number(text))] : []);
  const slice = /^(-?\d+)?:(-?\d+)?$/.exec(text);
  if (slice) {
    const [start, end] = [Number(slice[1] ?? 0), Number(slice[2] ?? Infinity)];
    return (value) => (Array.isArray(value) ? value.slice(start, end) : []);
  }
  const name = /^(['"])(.*)\1$/.exec(text)?.[2];
  return name === undefined ? undefined : (value) => [member(value, name)];
}

function selectorOf(bracketed: string | undefined, name: string): Selector | undefined {
  if (bracketed === undefined) return name === '*' ? children : (value) => [member(value, name)];
  const written = new Set(bracketed.split(',').map((part) => part.trim()));
  const choices = [...written].flatMap((part) => subscript(part) ?? []);
  return choices.length === written.size ? (value) => choices.flatMap((select) => select(value)) : undefined;
}

/** Gives the list of all that a path finds. `undefined` if the path is too long or cannot be read. */
export function compileJsonQuery(path: string): ((root: unknown) => unknown[]) | undefined {
  if (path.length > LONGEST_PATH) return undefined;
  const text = `.${path}`;
  const steps: { deep: boolean; select: Selector }[] = [];
  for (STEP.lastIndex = 0; STEP.lastIndex < text.length; ) {
    const found = STEP.exec(text);
    const select = found && selectorOf(found[2], found[3] ?? '');
    if (!select) return undefined;
    steps.push({ deep: found[1] !== undefined, select });
  }
  return (root) => {
    let values = [root];
    for (const { deep, select } of steps) {
      // Each is visited once, or overlapping choices would double the list at every step.
      const parents = deep ? descendants(values) : [...new Set(values)];
      values = parents.flatMap(select).filter((value) => value !== undefined);
    }
    return values;
  };
}

/** A dotted path gives one value. A path with `[`, `*` or `..` gives the list of what it finds, if it finds any. */
export function compileJsonPath(path: string): (root: unknown) => unknown {
  if (!/[[*]|\.\.|^\./.test(path)) {
    const names = path.split('.');
    return (root) => names.reduce(member, root);
  }
  if (path.length > LONGEST_PATH) throw new Error(`a post_arg path is longer than ${LONGEST_PATH} characters`);
  const query = compileJsonQuery(path);
  if (!query) throw new Error(`post_arg.${path}: a path takes only names, *, .., [N], [N:M] and ['name']`);
  return (root) => {
    const values = query(root);
    return values.length > 0 ? values : undefined;
  };
}
