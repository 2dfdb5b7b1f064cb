// Which budgets a request draws on.
import type { Context } from '../../../sdk/index.ts';
import { combinedKey, limitAmount } from '../../kit/limits/inputs.ts';
import type { Config } from './schema.ts';

export interface Budget {
  readonly key: string;
  /** Both are absent if a variable gives no whole number. */
  readonly limit: number | undefined;
  readonly seconds: number | undefined;
  /** `part` is `Limit`, `Remaining` or `Reset`. */
  header(part: string): string;
}

/** It gives nothing if there are rules, and none of them has a key. */
export type Budgets = (ctx: Context, instance: string) => Budget[] | undefined;

function amountsOf(
  tokens: number | string,
  seconds: number | string,
): (ctx: Context) => Pick<Budget, 'limit' | 'seconds'> {
  const [limit, length] = [limitAmount(tokens, 1), limitAmount(seconds, 1)];
  return (ctx) => ({ limit: limit.read(ctx), seconds: length.read(ctx) });
}

function byRule(written: NonNullable<Config['rules']>): Budgets {
  const rules = written.map((rule, at) => ({
    key: combinedKey(rule.key),
    amounts: amountsOf(rule.count, rule.time_window),
    header: (part: string) => `X-AI-${rule.header_prefix ?? at + 1}-RateLimit-${part}`,
  }));
  return (ctx) => {
    const budgets = rules.flatMap(({ key, amounts, header }, at) => {
      const value = key.read(ctx);
      return value === undefined ? [] : { key: `${at}:${value}`, header, ...amounts(ctx) };
    });
    return budgets.length > 0 ? budgets : undefined;
  };
}

function byInstance({ limit, time_window, instances = [] }: Config): Budgets {
  const own = new Map(instances.map((each) => [each.name, amountsOf(each.limit, each.time_window)]));
  const usual = limit === undefined || time_window === undefined ? undefined : amountsOf(limit, time_window);
  return (ctx, key) => {
    const amounts = own.get(key) ?? usual;
    const header = (part: string): string => `X-AI-RateLimit-${part}-${key.replace(/[^\w.-]/g, '-')}`;
    return amounts ? [{ key, header, ...amounts(ctx) }] : [];
  };
}

export const compileBudgets = (config: Config): Budgets =>
  config.rules?.length ? byRule(config.rules) : byInstance(config);
