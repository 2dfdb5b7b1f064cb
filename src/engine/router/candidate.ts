import type { Entity } from '../../model/entity.ts';
import type { Condition } from '../../sdk/condition.ts';
import type { Context } from '../../sdk/context.ts';
import type { PathPattern } from './path-pattern.ts';

export interface Routable {
  readonly entity: Entity<'routes'>;
  /** Tells it from the router's other routes, where the entity's id does not. */
  readonly key?: string | undefined;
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
