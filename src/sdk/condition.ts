// Conditions over variables, in the list form of APISIX's `vars`.
import { messageOf } from '../base/json.ts';
import { describeFault, type Fault } from '../base/problem.ts';
import { asNumbers, compileComparison, isOperator } from './comparison.ts';
import type { Context, VariableValue } from './context.ts';
import type { Awaitable, Handler } from './phases.ts';
import { type StreamContext, streamGetter } from './stream.ts';
import { isNumeric } from './variables/built-in.ts';
import { needsBody, variable } from './variables/variable.ts';

export interface Condition {
  /** If `needsBody`, read the body first, or call `holds`. */
  test(ctx: Context): boolean;
  readonly needsBody: boolean;
  /** The first clause that fails, with nothing from the request in it. */
  explain(ctx: Context): string | undefined;
}

const DEEPEST = 32;
const MOST_FAULTS = 10;
const LONGEST_EXPLANATION = 200;
const BODY_LIMIT = 1024 * 1024;
const LOGIC = /^(!?)(AND|OR)$/i;

/** A condition on a request or on a stream. */
interface Rule<C> {
  test(ctx: C): boolean;
  readonly needsBody: boolean;
  explain(ctx: C): string | undefined;
}

type GetterFor<C> = (name: string) => (ctx: C) => VariableValue;

const ALWAYS: Rule<unknown> = { test: () => true, needsBody: false, explain: () => undefined };

function explainedAs<C>(written: unknown[], test: (ctx: C) => boolean, readsBody: boolean): Rule<C> {
  return {
    test,
    needsBody: readsBody,
    explain(ctx): string | undefined {
      if (test(ctx)) return undefined;
      const text = JSON.stringify(written);
      return text.length > LONGEST_EXPLANATION ? `${text.slice(0, LONGEST_EXPLANATION)}...` : text;
    },
  };
}

function compileClause<C>(clause: unknown[], getterFor: GetterFor<C>): Rule<C> {
  const [name, ...rest] = clause;
  if (typeof name !== 'string' || name === '') throw new Error("must start with a variable's name");
  if (rest.length === 3 && rest[0] !== '!') throw new Error('in a clause of four items, the second must be "!"');
  if (rest.length < 1 || rest.length > 3) throw new Error('must be [variable, operator, value]');
  const negated = rest.length === 3;
  // With two items, the second is a value to be equal to, or else an operator whose value is null.
  const [operator, operand] = rest.length === 1 && !isOperator(rest[0]) ? ['==', rest[0]] : rest.slice(Number(negated));
  const word = typeof operator === 'string' ? operator : '';
  const isPattern = word === '~~' || word === '~*';
  const compare = compileComparison(word, isNumeric(name) && !isPattern ? asNumbers(operand) : operand);
  const read = getterFor(name);
  return explainedAs(clause, (ctx) => compare(read(ctx)) !== negated, needsBody(name));
}

/** Whether any part gives `outcome`. */
function anyGives<C>(parts: readonly Rule<C>[], outcome: boolean, ctx: C): boolean {
  for (const part of parts) if (part.test(ctx) === outcome) return true;
  return false;
}

function combine<C>(written: unknown[], parts: Rule<C>[], isOr: boolean, negated: boolean): Rule<C> {
  const readsBody = parts.some((part) => part.needsBody);
  if (isOr || negated)
    return explainedAs(written, (ctx) => (anyGives(parts, isOr, ctx) === isOr) !== negated, readsBody);
  if (parts.length === 1 && parts[0]) return parts[0];
  return {
    test: (ctx) => !anyGives(parts, false, ctx),
    needsBody: readsBody,
    explain: (ctx) => parts.find((part) => !part.test(ctx))?.explain(ctx),
  };
}

function compileRule<C>(
  rule: unknown,
  field: string,
  depth: number,
  faults: Fault[],
  getterFor: GetterFor<C>,
): Rule<C> {
  try {
    if (!Array.isArray(rule)) throw new Error('must be a list');
    if (depth > DEEPEST) throw new Error(`is nested more than ${DEEPEST} deep`);
    if (rule.length === 0 && depth === 0) return ALWAYS;
    const logic = typeof rule[0] === 'string' ? LOGIC.exec(rule[0]) : null;
    if (!logic && !Array.isArray(rule[0])) {
      if (depth === 0) throw new Error('must be a list of clauses, such as [["arg_name", "==", "value"]]');
      return compileClause(rule, getterFor);
    }
    if (logic && rule.length < 3) throw new Error(`${logic[0]} needs at least two conditions`);
    const first = logic ? 1 : 0;
    const parts = rule
      .slice(first)
      .map((part, at) => compileRule(part, `${field}[${first + at}]`, depth + 1, faults, getterFor));
    return combine(rule, parts, logic?.[2]?.toUpperCase() === 'OR', logic?.[1] === '!');
  } catch (error) {
    if (faults.length < MOST_FAULTS) faults.push({ field, cause: messageOf(error) });
    return ALWAYS;
  }
}

function compileOrThrow<C>(vars: unknown, getterFor: GetterFor<C>): Rule<C> {
  const faults: Fault[] = [];
  const condition = compileRule(vars, '', 0, faults, getterFor);
  if (faults[0]) throw new Error(`invalid condition: ${describeFault(faults[0])}`);
  return condition;
}

/** An empty list always holds. Throws if the condition is bad. */
export function compileCondition(vars: unknown): Condition {
  return compileOrThrow(vars, variable);
}

export function compileStreamCondition(vars: unknown): Rule<StreamContext> {
  return compileOrThrow(vars, streamGetter);
}

export function checkCondition(vars: unknown): Fault[] {
  const faults: Fault[] = [];
  compileRule(vars, '', 0, faults, variable);
  return faults;
}

/** Tests a condition, first reading up to 1 MiB of body if it needs that. A longer body counts as absent. */
export function holds(condition: Condition, ctx: Context): Awaitable<boolean> {
  const { request } = ctx;
  if (!condition.needsBody || !request.hasBody || request.body !== undefined) return condition.test(ctx);
  return request.tryReadBody(BODY_LIMIT).then(() => condition.test(ctx));
}

/** If `isNeeded`, as a template's `needsBody` may say, reads up to 1 MiB of body before the handler runs. */
export function withBody(isNeeded: boolean, handler: Handler): Handler {
  if (!isNeeded) return handler;
  return async (ctx) => {
    await ctx.request.tryReadBody(BODY_LIMIT);
    return handler(ctx);
  };
}

/** `withBody`, if any of `readers` needs the body. */
export function withBodyFor(readers: readonly ({ needsBody: boolean } | undefined)[], handler: Handler): Handler {
  const isNeeded = readers.some((reader) => reader?.needsBody);
  return withBody(isNeeded, handler);
}
