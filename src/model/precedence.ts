// Which of two routes wins a request that fits both. The router's indexes are walked in this order.
import { bySeniority, type Entity } from './entity.ts';
import { PARAMETER, type RoutePath, takesEverything } from './route-paths.ts';

/** One host and one path of a route. */
export interface RouteMatch {
  readonly route: { readonly entity: Entity<'routes'> };
  /** An exact name, `*suffix`, or empty for any host. */
  readonly host: string;
  readonly pattern: RoutePath;
}

/** Negative if the first wins. */
type Rule = (a: RouteMatch, b: RouteMatch) => number;

const KIND_ORDER = { exact: 0, parameters: 1, prefix: 2, regex: 3 } as const;
const NO_NUMBERS: readonly number[] = [];

const trueFirst = (a: unknown, b: unknown): number => Number(Boolean(b)) - Number(Boolean(a));
const byAge: Rule = (a, b) => bySeniority(a.route.entity, b.route.entity);

/** An exact name, then wildcards from the longest, then any host. */
export function compareHosts(a: string, b: string): number {
  const isExact = (host: string): boolean => host !== '' && !host.startsWith('*');
  return trueFirst(isExact(a), isExact(b)) || b.length - a.length;
}

/** The lengths of the texts before, between and after a key's parameters. */
function textLengths(path: RoutePath): number[] {
  if (path.kind === 'prefix' && takesEverything(path)) return [0];
  const lengths = [0];
  for (const part of path.key) lengths.push(part === PARAMETER ? 0 : (lengths.pop() ?? 0) + part.length);
  return lengths;
}

/** From the left: text, then a parameter, then a star. */
function byKeyParts({ pattern: a }: RouteMatch, { pattern: b }: RouteMatch): number {
  const [ours, theirs] = [textLengths(a), textLengths(b)];
  const at = ours.findIndex((length, index) => length !== (theirs[index] ?? length));
  if (at >= 0) return (theirs[at] ?? 0) - (ours[at] ?? 0);
  return a.kind === 'prefix' ? theirs.length - ours.length : ours.length - theirs.length;
}

/** As in nginx's generated locations: a regex comes after exact paths, and among the others by length, then by age. */
export function compareBesideRegex(a: RouteMatch, b: RouteMatch): number {
  const isExact = ({ pattern }: RouteMatch): boolean => pattern.kind === 'exact' && !pattern.implied;
  const lengthOf = ({ pattern }: RouteMatch): number => pattern.length ?? pattern.text.length;
  return trueFirst(isExact(a), isExact(b)) || lengthOf(b) - lengthOf(a) || byAge(a, b);
}

function bySpecificity(a: RouteMatch, b: RouteMatch): number {
  const ours = a.route.entity.value.specificity ?? NO_NUMBERS;
  const theirs = b.route.entity.value.specificity ?? NO_NUMBERS;
  for (let at = 0; at < ours.length || at < theirs.length; at++) {
    const difference = (theirs[at] ?? 0) - (ours[at] ?? 0);
    if (difference !== 0) return difference;
  }
  return 0;
}

const BY_HOST = [
  ['last-resort', (a, b) => trueFirst(b.route.entity.value.last_resort, a.route.entity.value.last_resort)],
  ['host', (a, b) => compareHosts(a.host, b.host)],
  ['regex', (a, b) => ((a.pattern.kind === 'regex') === (b.pattern.kind === 'regex') ? 0 : compareBesideRegex(a, b))],
] as const satisfies readonly (readonly [string, Rule])[];

const BY_KEY = [
  ['path-kind', (a, b) => KIND_ORDER[a.pattern.kind] - KIND_ORDER[b.pattern.kind]],
  ['path', byKeyParts],
] as const satisfies readonly (readonly [string, Rule])[];

const UNDER_ONE_KEY = [
  ['priority', (a, b) => (b.route.entity.value.priority ?? 0) - (a.route.entity.value.priority ?? 0)],
  ['exact-path', (a, b) => trueFirst(b.pattern.implied, a.pattern.implied)],
  ['path', (a, b) => trueFirst(a.pattern.regex, b.pattern.regex)],
  // The names of parameters do not make a pattern more specific.
  ['path', (a, b) => (a.pattern.kind === 'parameters' ? 0 : b.pattern.text.length - a.pattern.text.length)],
  ['specificity', bySpecificity],
  ['age', byAge],
] as const satisfies readonly (readonly [string, Rule])[];

const RULES = [...BY_HOST, ...BY_KEY, ...UNDER_ONE_KEY];

export type PrecedenceRule = (typeof RULES)[number][0];

const inTurn =
  (rules: readonly (readonly [string, Rule])[]): Rule =>
  (a, b) => {
    for (const [, compare] of rules) {
      const order = compare(a, b);
      if (order !== 0) return order;
    }
    return 0;
  };

export const compareRoutes = inTurn(RULES);

/** Two stretches of `compareRoutes`, for indexes that have settled the rules before them. */
export const compareKeys = inTurn(BY_KEY);
export const compareUnderOneKey = inTurn(UNDER_ONE_KEY);

export function decidingRule(a: RouteMatch, b: RouteMatch): PrecedenceRule {
  return RULES.find(([, compare]) => compare(a, b) !== 0)?.[0] ?? 'age';
}
