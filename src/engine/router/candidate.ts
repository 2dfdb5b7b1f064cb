// What the router files, and the order in which it tries them.
import { bySeniority, type Entity } from '../../model/entity.ts';
import type { Condition } from '../../sdk/condition.ts';
import type { Context } from '../../sdk/context.ts';
import { bySpecificity, type PathPattern } from './path-pattern.ts';

export interface Routable {
  readonly entity: Entity<'routes'>;
}

/** One host and one path of a route. */
export interface Candidate<R extends Routable> {
  readonly route: R;
  /** Empty if the route takes any host, and in an index that several hosts share. */
  readonly host: string;
  readonly pattern: PathPattern;
  readonly conditions: readonly Condition[];
  readonly needsBody: boolean;
}

type Any = Candidate<Routable>;

export const byAge = (a: Any, b: Any): number => bySeniority(a.route.entity, b.route.entity);

/** Orders the candidates under one key. */
export function byRank(a: Any, b: Any): number {
  return (
    (b.route.entity.value.priority ?? 0) - (a.route.entity.value.priority ?? 0) ||
    Number(a.pattern.implied ?? false) - Number(b.pattern.implied ?? false) ||
    Number(b.pattern.shape !== undefined) - Number(a.pattern.shape !== undefined) ||
    // The names of parameters do not make a pattern more specific.
    (a.pattern.kind === 'parameters' ? 0 : b.pattern.text.length - a.pattern.text.length) ||
    byAge(a, b)
  );
}

/** Orders lists whose keys fit the same path. */
export const byKey = ([a]: readonly Any[], [b]: readonly Any[]): number =>
  a && b ? bySpecificity(a.pattern, b.pattern) : 0;

function oneLabel(host: string): Condition {
  const test = (ctx: Context): boolean => {
    const dot = ctx.request.host.indexOf('.');
    return dot > 0 && ctx.request.host.length - dot === host.length - 1;
  };
  return { test, needsBody: false, explain: (ctx) => (test(ctx) ? undefined : `${host} covers one label`) };
}

/** A candidate that has no host yet, on this one. */
export function candidateOn<R extends Routable>(host: string, hostless: Candidate<R>): Candidate<R> {
  const { route, pattern, conditions, needsBody } = hostless;
  const isNarrow = route.entity.value.one_label_wildcards && host.startsWith('*.');
  return { route, host, pattern, conditions: isNarrow ? [oneLabel(host), ...conditions] : conditions, needsBody };
}
