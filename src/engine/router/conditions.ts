import type { Route } from '../../model/route.ts';
import { AddressSet } from '../../sdk/addresses.ts';
import { type Condition, compileCondition } from '../../sdk/condition.ts';
import type { Context } from '../../sdk/context.ts';

function simple(test: (ctx: Context) => boolean, requirement: string): Condition {
  return { test, needsBody: false, explain: (ctx) => (test(ctx) ? undefined : requirement) };
}

const NONE: readonly Condition[] = [];

/** What a request must meet besides host and path, the cheapest first. */
export function compileRouteConditions(route: Route): readonly Condition[] {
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
  return conditions.length > 0 ? conditions : NONE;
}
