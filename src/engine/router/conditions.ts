import type { Entity } from '../../model/entity.ts';
import type { Route, TextMatch } from '../../model/route.ts';
import { wholeText } from '../../model/route-paths.ts';
import { AddressSet } from '../../sdk/addresses.ts';
import { type Condition, compileCondition } from '../../sdk/condition.ts';
import type { Context } from '../../sdk/context.ts';
import { compileRegex } from '../../sdk/regex/regex.ts';

function simple(test: (ctx: Context) => boolean, requirement: string): Condition {
  return { test, needsBody: false, explain: (ctx) => (test(ctx) ? undefined : requirement) };
}

function textCondition(
  what: string,
  { type, value }: TextMatch,
  read: (ctx: Context) => string | undefined,
): Condition {
  if (type === 'exact') return simple((ctx) => read(ctx) === value, `${what} is ${JSON.stringify(value)}`);
  const regex = compileRegex(wholeText(value));
  const test = (ctx: Context): boolean => {
    const text = read(ctx);
    return text !== undefined && regex.test(text);
  };
  return simple(test, `${what} matches ${value}`);
}

function headerOf({ request: { headers } }: Context, name: string): string | undefined {
  const values = headers.getAll(name);
  return values.length > 1 ? values.join(',') : values[0];
}

/** Only what the route's path does not say already. */
function grpcConditions({ service, method }: NonNullable<Route['grpc']>): Condition[] {
  const segment =
    (at: number) =>
    (ctx: Context): string | undefined =>
      ctx.request.path.split('/')[at];
  const conditions: Condition[] = [];
  if (service?.type === 'regex') conditions.push(textCondition('the gRPC service', service, segment(1)));
  if (method && (method.type === 'regex' || service?.type !== 'exact'))
    conditions.push(textCondition('the gRPC method', method, segment(2)));
  return conditions;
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
  if (route.grpc) conditions.push(...grpcConditions(route.grpc));
  for (const match of route.headers ?? [])
    conditions.push(textCondition(`the header ${match.name}`, match, (ctx) => headerOf(ctx, match.name)));
  for (const match of route.query ?? [])
    conditions.push(textCondition(`the query's ${match.name}`, match, (ctx) => ctx.request.arg(match.name)));
  if (route.vars?.length) conditions.push(compileCondition(route.vars));
  if (route.filter_func !== undefined) {
    if (compileFilter === undefined) throw new Error('this router cannot run a filter_func');
    conditions.push(compileFilter(route.filter_func, origin.namespace));
  }
  return conditions.length > 0 ? conditions : NONE;
}
