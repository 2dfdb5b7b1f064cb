import type { Entity } from '../../model/entity.ts';
import { AddressSet } from '../../sdk/addresses.ts';
import { type Condition, compileCondition } from '../../sdk/condition.ts';
import type { Context } from '../../sdk/context.ts';

function simple(test: (ctx: Context) => boolean, requirement: string): Condition {
  return { test, needsBody: false, explain: (ctx) => (test(ctx) ? undefined : requirement) };
}

const NONE: readonly Condition[] = [];

export type FilterCompiler = (source: string, namespace: string) => Condition;

/** What a request must meet besides host and path, the cheapest first. */
export function compileRouteConditions(
  { value: route, origin }: Entity<'routes'>,
  compileFilter?: FilterCompiler,
): readonly Condition[] {
  const conditions: Condition[] = [];
  const methods: readonly string[] = route.methods ?? [];
  if (methods.length > 0) {
    conditions.push(simple((ctx) => methods.includes(ctx.request.method), `method is one of ${methods.join(', ')}`));
  }
  const ranges = route.remote_addr === undefined ? route.remote_addrs : [route.remote_addr];
  if (ranges) {
    const allowed = new AddressSet(ranges);
    conditions.push(
      simple((ctx) => allowed.has(ctx.request.clientAddress), `client address is in ${ranges.join(', ')}`),
    );
  }
  if (route.vars?.length) conditions.push(compileCondition(route.vars));
  if (route.filter_func !== undefined) {
    if (compileFilter === undefined) throw new Error('this router cannot run a filter_func');
    conditions.push(compileFilter(route.filter_func, origin.namespace));
  }
  return conditions.length > 0 ? conditions : NONE;
}
