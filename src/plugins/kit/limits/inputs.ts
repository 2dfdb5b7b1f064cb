// The parts of a limit that a request decides: whom to count, and how much is allowed.
import { type Context, compileTemplate, type Fault, needsBody, variable, variableText } from '../../../sdk/index.ts';

export interface Input<T> {
  read(ctx: Context): T;
  readonly needsBody: boolean;
}

/** A key with variables, which is absent if none of them has a value. */
export function combinedKey(text: string): Input<string | undefined> {
  const template = compileTemplate(text);
  return {
    read: (ctx) => (template.resolvedCount(ctx) === 0 ? undefined : template.render(ctx)),
    needsBody: template.needsBody,
  };
}

/** A key that falls back on the client's address. */
export function limitKey(key: string, type: 'var' | 'var_combination' | 'constant'): Input<string> {
  if (type === 'constant') return { read: () => key, needsBody: false };
  const source = type === 'var' ? { read: variable(key), needsBody: needsBody(key) } : combinedKey(key);
  const { read } = source;
  return { read: (ctx) => variableText(read(ctx) ?? ctx.request.clientAddress), needsBody: source.needsBody };
}

function parseAmount(text: string, least: number): number | undefined {
  const amount = text.trim() === '' ? Number.NaN : Number(text);
  return Number.isSafeInteger(amount) && amount >= least ? amount : undefined;
}

/** A whole number, or text with variables. It reads as `undefined` unless it is a whole number from `least` up. */
export function limitAmount(given: number | string, least: number): Input<number | undefined> {
  if (typeof given === 'number') return { read: () => given, needsBody: false };
  const template = compileTemplate(given);
  return { read: (ctx) => parseAmount(template.render(ctx), least), needsBody: template.needsBody };
}

export function checkAmount(field: string, given: number | string | undefined, least: number): Fault[] {
  if (typeof given !== 'string' || compileTemplate(given).constant === undefined) return [];
  if (parseAmount(given, least) !== undefined) return [];
  return [{ field, cause: `must be a whole number from ${least} up, or hold a $variable` }];
}

export const positiveAmount = { oneOf: [{ type: 'integer', exclusiveMinimum: 0 }, { type: 'string' }] } as const;
