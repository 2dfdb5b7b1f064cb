// Arithmetic over a provider's usage, in Lua's notation. It is parsed, and never run as code.
import type { Body } from '../protocols/protocol.ts';

export type Cost = (usage: Body) => number;
type Operator = (a: number, b: number) => number;

const LONGEST = 1024;
const TOKEN = /(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|(?:math\.)?[a-z_]\w*|\S/gi;
const { abs, ceil, floor, max, min, sqrt, log, exp, pow } = Math;
const FUNCTIONS = new Map<string, (...values: number[]) => number>(
  Object.entries({ abs, ceil, floor, max, min, sqrt, log, exp, pow }),
);
const SUMS = new Map<string, Operator>([
  ['+', (a, b) => a + b],
  ['-', (a, b) => a - b],
]);
const PRODUCTS = new Map<string, Operator>([
  ['*', (a, b) => a * b],
  ['/', (a, b) => a / b],
  ['%', (a, b) => a - floor(a / b) * b],
]);

/** Throws if the text is malformed. A name that the usage lacks is 0. */
export function compileCost(text: string): Cost {
  if (text.length > LONGEST) throw new Error(`it is longer than ${LONGEST} characters`);
  const tokens: string[] = text.match(TOKEN) ?? [];
  const unexpected = (token: string | undefined): Error =>
    new Error(token === undefined ? 'it ends too early' : `unexpected '${token}'`);
  const accept = (token: string): boolean => tokens[0] === token && tokens.shift() === token;

  function closed<T>(inner: T): T {
    if (!accept(')')) throw unexpected(tokens[0]);
    return inner;
  }

  function chain(operators: Map<string, Operator>, operand: () => Cost): Cost {
    let cost = operand();
    for (;;) {
      const apply = operators.get(tokens[0] ?? '');
      if (apply === undefined) return cost;
      tokens.shift();
      const [left, right] = [cost, operand()];
      cost = (usage) => apply(left(usage), right(usage));
    }
  }

  const sum = (): Cost => chain(SUMS, () => chain(PRODUCTS, signed));

  function signed(): Cost {
    if (accept('-')) {
      const operand = signed();
      return (usage) => -operand(usage);
    }
    const base = atom();
    if (!accept('^')) return base;
    const exponent = signed();
    return (usage) => base(usage) ** exponent(usage);
  }

  function atom(): Cost {
    if (accept('(')) return closed(sum());
    const token = tokens.shift();
    if (token !== undefined && /^\.?\d/.test(token)) return () => Number(token);
    if (token === undefined || !/^[a-z_]/i.test(token)) throw unexpected(token);
    if (!token.includes('.') && tokens[0] !== '(')
      return ({ [token]: value }) => (typeof value === 'number' ? value : 0);
    const apply = FUNCTIONS.get(token.replace('math.', ''));
    if (apply === undefined || !accept('(')) throw unexpected(token);
    const operands = [sum()];
    while (accept(',')) operands.push(sum());
    return closed((usage) => apply(...operands.map((operand) => operand(usage))));
  }

  const cost = sum();
  if (tokens.length > 0) throw unexpected(tokens[0]);
  return cost;
}
