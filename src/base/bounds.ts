// How deep and how heavy an object may be, whichever way it comes in. Within these, any code may walk it by recursion.
import { isObject } from './json.ts';
import { joinField } from './problem.ts';

const MIB = 1024 * 1024;

export const MAX_DEPTH = 100;
/** Higher than the weight of any object that fits in etcd's default 1.5 MiB. */
export const MAX_WEIGHT = 32 * MIB;

/** Roughly the bytes that V8 takes, beside one for each character. */
const WEIGHT = { collection: 48, scalar: 8 };
/** Enough to name a plugin's field. */
const NAMED_STEPS = 6;

interface Measure {
  /** Roughly its bytes in memory, with a value that is shared counted at each use. */
  weight: number;
  /** The path to the first value that is nested too deep. */
  tooDeep?: (string | number)[];
}

/** Looks no deeper than `depth`, and gives up once past `weight`, so it is safe on cycles and on nested aliases. */
export function measure(root: unknown, most: { depth: number; weight: number }): Measure {
  const found: Measure = { weight: 0 };
  const path: (string | number)[] = [];
  const descend = (step: string | number, member: unknown): boolean => {
    path.push(step);
    if (path.length <= most.depth) visit(member);
    else {
      found.weight += WEIGHT.scalar;
      found.tooDeep ??= [...path];
    }
    path.pop();
    return found.weight <= most.weight;
  };
  const visit = (value: unknown): void => {
    if (Array.isArray(value)) {
      found.weight += WEIGHT.collection;
      value.every((item, index) => descend(index, item));
    } else if (isObject(value)) {
      found.weight += WEIGHT.collection;
      for (const name in value) {
        found.weight += name.length;
        if (!descend(name, value[name])) return;
      }
    } else found.weight += WEIGHT.scalar + (typeof value === 'string' ? value.length : 0);
  };
  visit(root);
  return found;
}

/** A copy with null in place of each list and map that lies `depth` deep. */
export function cutAt(value: unknown, depth: number): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (depth === 0) return null;
  if (Array.isArray(value)) return value.map((item) => cutAt(item, depth - 1));
  return Object.fromEntries(Object.entries(value).map(([name, member]) => [name, cutAt(member, depth - 1)]));
}

/** Plugins are a list of entries with a `config`, or a map by name. Their names tell whether a guard is among them. */
function withoutPluginConfigs(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withoutPluginConfigs);
  if (!isObject(value)) return value;
  const members = Object.entries(value).map(([name, member]) => {
    if (name === 'config') return [name, {}];
    if (name !== 'plugins' || !isObject(member)) return [name, withoutPluginConfigs(member)];
    return [name, Object.fromEntries(Object.keys(member).map((plugin) => [plugin, {}]))];
  });
  return Object.fromEntries(members);
}

interface Excess {
  cause: string;
  /** What can still be read, which includes the matches that are to be closed. */
  readable: unknown;
}

/** `undefined` if the value is within the bounds. */
export function excessOf(value: unknown, field: string): Excess | undefined {
  const { weight, tooDeep } = measure(value, { depth: MAX_DEPTH, weight: MAX_WEIGHT });
  if (weight > MAX_WEIGHT) {
    const cause = `${field} takes more than ${MAX_WEIGHT / MIB} MiB of memory; split the object`;
    return { cause, readable: withoutPluginConfigs(cutAt(value, MAX_DEPTH)) };
  }
  if (!tooDeep) return undefined;
  const steps = tooDeep.slice(0, NAMED_STEPS).map((step) => (typeof step === 'number' ? `[${step}]` : step));
  const cause = `values under ${steps.reduce(joinField, field).slice(0, 200)} are nested more than ${MAX_DEPTH} deep`;
  return { cause, readable: cutAt(value, MAX_DEPTH) };
}
