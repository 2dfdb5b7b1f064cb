// What one object may cost each worker, where that can be far more than the object's own size.
import type { Checks } from './environment.ts';
import type { Translation } from './translation.ts';

type Afford = (job: Translation, amount: number, field: string) => boolean;

const pastBudget = (most: number, unit: string, remedy: string): string =>
  `exceeds the limit for one object, which is ${String(most).replace(/\B(?=(\d{3})+$)/g, ',')} ${unit}; ${remedy}`;

/** Once it is overspent, every further call for that object reports an error and gives false. */
function budget(most: number, unit: string, remedy: string): Afford {
  const spent = new WeakMap<Translation, number>();
  const cause = pastBudget(most, unit, remedy);
  return (job, amount, field) => {
    const total = (spent.get(job) ?? 0) + amount;
    spent.set(job, total);
    if (total <= most) return true;
    job.error(field, cause, 'BudgetExceeded');
    // The rule that overspends may be dropped, and no earlier one must serve in its place.
    job.failPart('', { field, cause });
    return false;
  };
}

const SPLIT = 'split the object';
/** What a value takes besides its text, once a plugin has compiled it. */
const VALUE_BYTES = 32;

const affordsBytes = budget(
  64 * 2 ** 20,
  'bytes of plugin configuration over all of its routes',
  'share it through an ApisixPluginConfig, or use fewer paths',
);
const affordsWildcards = budget(50_000, 'parameters and inner wildcards in paths', SPLIT);
export const affordsLabels = budget(200_000, 'labels in host names', SPLIT);
export const affordsPlaces = budget(50_000, 'matches, counted once for each hostname and listener', SPLIT);
export const affordsNodes = budget(
  200_000,
  'endpoints over all of its backends',
  'use fewer ports and subsets of each Service',
);

const weights = new WeakMap<object, number>();

function weightOf(value: unknown): number {
  if (typeof value !== 'object' || value === null) return VALUE_BYTES + (typeof value === 'string' ? value.length : 0);
  let weight = weights.get(value);
  if (weight === undefined) {
    const members: unknown[] = Array.isArray(value) ? value : Object.entries(value).flat();
    weight = members.reduce<number>((sum, member) => sum + weightOf(member), VALUE_BYTES);
    if (members.length > 64) weights.set(value, weight);
  }
  return weight;
}

/** Each route builds its own instance of a plugin, so configuration counts once for every route that has it. */
export const affordsConfig = (job: Translation, config: unknown, field: string): boolean =>
  affordsBytes(job, weightOf(config), field);

/** A final star is left out, as it costs no more than a plain path. */
export function affordsPaths(job: Translation, paths: readonly string[], field: string): boolean {
  const wildcards = paths.reduce((sum, path) => sum + (path.match(/\/:|\*(?!$)/g)?.length ?? 0), 0);
  return wildcards === 0 || affordsWildcards(job, wildcards, field);
}

const MOST_REGEX_ELEMENTS = 1_000_000;
const PAST_REGEX_BUDGET = pastBudget(MOST_REGEX_ELEMENTS, 'elements that repeats add to regexes', 'use smaller counts');

/** The checks for one object. A few bytes such as `(a|b?){900}` compile to half a megabyte. */
export function withRegexBudget(checks: Checks): Checks {
  let spent = 0;
  function metered<T>(check: () => T, refusal: T): T {
    const before = checks.regexElements();
    const result = check();
    const added = checks.regexElements() - before;
    spent += added;
    return added > 0 && spent > MOST_REGEX_ELEMENTS ? refusal : result;
  }
  const fault = { field: '', cause: PAST_REGEX_BUDGET };
  return {
    ...checks,
    regex: (pattern) => metered(() => checks.regex(pattern), fault.cause),
    condition: (vars) => metered(() => checks.condition(vars), [fault]),
    plugin: (...given) => metered(() => checks.plugin(...given), { problems: [{ ...fault, severity: 'error' }] }),
  };
}
