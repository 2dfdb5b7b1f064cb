// What a plugin declares of its configuration, and how its dotted paths are followed.
import { isObject } from '../base/json.ts';
import { joinField } from '../base/problem.ts';

/** Dotted paths in a plugin's configuration. `*` stands for any item or member. */
export interface PluginReferences {
  /** Ids for `scope.upstream`. */
  readonly upstreamIds?: readonly string[];
  /** Upstreams written in place, for `scope.upstream`. */
  readonly upstreams?: readonly string[];
  /** Ids for `scope.proto`. */
  readonly protoIds?: readonly string[];
  /** Plugins for `scope.nested`, as `{ NAME: CONFIG }` or `[NAME, CONFIG]`. */
  readonly plugins?: readonly string[];
  /** Paths for `scope.publicEndpoint`. */
  readonly publicEndpoints?: readonly string[];
}

/** Whether an endpoint's `uri`, which may end in `*`, takes the path. */
export const covers = (uri: string, path: string): boolean =>
  uri.endsWith('*') ? path.startsWith(uri.slice(0, -1)) : uri === path;

type Change = (value: unknown, field: string) => unknown;

function mapSteps(value: unknown, steps: readonly string[], field: string, change: Change): unknown {
  const [step, ...rest] = steps;
  if (step === undefined) return value === undefined || value === null ? value : change(value, field);
  if (Array.isArray(value)) {
    // A list needs no `*` to be entered.
    return value.map((item, index) => mapSteps(item, step === '*' ? rest : steps, `${field}[${index}]`, change));
  }
  if (!isObject(value)) return value;
  return Object.fromEntries(
    Object.entries(value).map(([name, held]) => [
      name,
      step === '*' || step === name ? mapSteps(held, rest, joinField(field, name), change) : held,
    ]),
  );
}

/** A copy of `config` in which each value at one of the paths is replaced by what `change` returns. */
export function mapFields(config: unknown, paths: readonly string[] = [], parent: string, change: Change): unknown {
  return paths.reduce((changed, path) => mapSteps(changed, path.split('.'), parent, change), config);
}

export function findFields(config: unknown, paths?: readonly string[], parent = ''): [value: unknown, field: string][] {
  const found: [unknown, string][] = [];
  mapFields(config, paths, parent, (value, field) => {
    found.push([value, field]);
    return value;
  });
  return found;
}

/** The same as `mapFields`, for the configuration of each plugin that is held at one of the paths. */
export function mapPlugins(
  config: unknown,
  paths: readonly string[] | undefined,
  parent: string,
  change: (name: string, config: unknown, field: string) => unknown,
): unknown {
  return mapFields(config, paths, parent, (held, field) => {
    if (Array.isArray(held))
      return held.map((item, at) => (at === 1 ? change(String(held[0]), item, `${field}[1]`) : item));
    if (!isObject(held)) return held;
    return Object.fromEntries(
      Object.entries(held).map(([name, own]) => [name, change(name, own, joinField(field, name))]),
    );
  });
}
