// The operators of a condition, with Lua's rules for turning text into numbers.
import { AddressSet } from './addresses.ts';
import type { VariableValue } from './context.ts';
import { compileRegex } from './regex/regex.ts';

export type Comparison = (value: VariableValue) => boolean;

const NUMERAL = /^(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?|0x[\da-f]+)$/i;

/** NaN, for which every comparison is false, if the value is no number. */
function toNumber(value: unknown): number {
  if (typeof value !== 'string') return typeof value === 'number' ? value : Number.NaN;
  const text = value.trim();
  const digits = text.startsWith('-') || text.startsWith('+') ? text.slice(1) : text;
  if (!NUMERAL.test(digits)) return Number.NaN;
  return text.startsWith('-') ? -Number(digits) : Number(digits);
}

function equals(operand: unknown): Comparison {
  if (typeof operand === 'number') return (value) => toNumber(value) === operand;
  const wanted = operand ?? undefined;
  return (value) => value === wanted;
}

function ordering(holds: (value: number, bound: number) => boolean): (operand: unknown) => Comparison {
  return (operand) => {
    const bound = toNumber(operand);
    return (value) => holds(toNumber(value), bound);
  };
}

function matching(flags: string): (operand: unknown) => Comparison {
  return (operand) => {
    if (typeof operand !== 'string' && typeof operand !== 'number') throw new Error('the regex must be a string');
    const regex = compileRegex(String(operand), flags);
    return (value) => (typeof value === 'string' || typeof value === 'number') && regex.test(String(value));
  };
}

const OPERATORS = new Map<string, (operand: unknown) => Comparison>(
  Object.entries({
    '==': equals,
    '~=': (operand: unknown): Comparison => {
      const isEqual = equals(operand);
      return (value) => !isEqual(value);
    },
    '>': ordering((value, bound) => value > bound),
    '>=': ordering((value, bound) => value >= bound),
    '<': ordering((value, bound) => value < bound),
    '<=': ordering((value, bound) => value <= bound),
    '~~': matching(''),
    '~*': matching('i'),
    in: (operand: unknown): Comparison => {
      if (!Array.isArray(operand)) throw new Error('"in" needs a list');
      const members = new Set<unknown>(operand);
      return (value) => members.has(value);
    },
    has: (operand: unknown): Comparison => {
      return (value) => Array.isArray(value) && value.includes(operand);
    },
    ipmatch: (operand: unknown): Comparison => {
      const entries: unknown[] = Array.isArray(operand) ? operand : [operand];
      if (entries.length === 0) throw new Error('"ipmatch" needs at least one address');
      const addresses = new AddressSet(entries.map((entry) => (typeof entry === 'string' ? entry : '')));
      return (value) => typeof value === 'string' && addresses.has(value);
    },
  }),
);

export function isOperator(word: unknown): word is string {
  return typeof word === 'string' && OPERATORS.has(word.toLowerCase());
}

/** For a variable that always holds a number, so that `"200"` means what `200` does. */
export function asNumbers(operand: unknown): unknown {
  const convert = (one: unknown): unknown => (Number.isNaN(toNumber(one)) ? one : toNumber(one));
  return Array.isArray(operand) ? operand.map(convert) : convert(operand);
}

/** Throws if the operator is unknown or the operand does not suit it. */
export function compileComparison(operator: string, operand: unknown): Comparison {
  const compile = OPERATORS.get(operator.toLowerCase());
  if (!compile) throw new Error(`the operator must be one of ${[...OPERATORS.keys()].join(', ')}`);
  return compile(operand);
}
