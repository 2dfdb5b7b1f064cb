// nginx's and APISIX's variables, each compiled to a function of the request.
import type { VariableValue } from '../context.ts';
import { builtIn, DEFAULTS } from './built-in.ts';
import type { Getter } from './getter.ts';

export type { Getter };

const MOST_COMPILED = 4096;
const LONGEST_REMEMBERED_NAME = 256;
const READS_BODY = /^(?:request_body$|post_arg[_.]|graphql_(?:name|operation|root_fields)$)/;

const compiled = new Map<string, Getter>();
/** The latest registration of each name comes first. */
const registered = new Map<string, { getter: Getter }[]>();

const demands = new Map<string, { isWanted: boolean }>();

function custom(name: string): Getter {
  const demand = demands.get(name);
  if (demand) demand.isWanted = true;
  const fallback = DEFAULTS.get(name);
  return (ctx) => ctx.assignedVars?.get(name) ?? registered.get(name)?.[0]?.getter(ctx) ?? fallback?.(ctx);
}

/** An unknown name reads as `undefined`. Throws only for a `post_arg.` path that cannot be parsed. */
export function variable(name: string): Getter {
  const known = compiled.get(name);
  if (known) return known;
  const getter = builtIn(name) ?? custom(name);
  if (compiled.size >= MOST_COMPILED) compiled.clear();
  if (name.length <= LONGEST_REMEMBERED_NAME) compiled.set(name, getter);
  return getter;
}

/** Adds a variable on this thread, also for what is already compiled. Returns a function that removes it. */
export function registerVariable(name: string, getter: Getter): () => void {
  if (builtIn(name)) throw new Error(`the variable ${name} is built in and cannot be replaced`);
  const registration = { getter };
  registered.set(name, [registration, ...(registered.get(name) ?? [])]);
  return () => {
    const others = registered.get(name)?.filter((other) => other !== registration) ?? [];
    if (others.length > 0) registered.set(name, others);
    else registered.delete(name);
  };
}

/** Tells whether anything on this thread has compiled or read a variable, so that a costly one is set only then. */
export function demandFor(name: string): { readonly isWanted: boolean } {
  const demand = demands.get(name) ?? { isWanted: compiled.has(name) };
  demands.set(name, demand);
  return demand;
}

/** Empty for `undefined`, and JSON for a list or an object. */
export function variableText(value: VariableValue): string {
  if (typeof value === 'string') return value;
  if (value === undefined) return '';
  return typeof value === 'object' ? JSON.stringify(value) : String(value);
}

/** The variable reads `ctx.request.body`, so the caller must have the body read first. */
export function needsBody(name: string): boolean {
  return READS_BODY.test(name);
}
