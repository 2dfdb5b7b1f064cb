import type { Awaitable, Context, Reply } from '../../../sdk/index.ts';
import { demandFor } from '../../../sdk/internal.ts';
import type { FailureHandler } from '../../kit/limits/fields.ts';
import type { Input } from '../../kit/limits/inputs.ts';
import type { QuotaResult, Windows } from '../../kit/limits/windows.ts';
import { DEFAULT_HEADERS, type HeaderNames } from './schema.ts';

const INFO = 'rate_limiting_info';
const infoDemand = demandFor(INFO);

export interface Rule {
  readonly key: Input<string | undefined>;
  readonly count: Input<number | undefined>;
  readonly seconds: Input<number | undefined>;
  /** Each length of window has a counter of its own. */
  readonly countsByLength: boolean;
  readonly headerPrefix: string | undefined;
  readonly windows: Windows;
}

export interface Answers {
  readonly refusal: Reply;
  /** Absent if the quota is not to be shown. */
  readonly headerNames: (() => HeaderNames | undefined) | undefined;
  readonly onBadRule: FailureHandler;
  readonly onFailure: FailureHandler;
}

function withPrefix(names: HeaderNames, prefix: string | undefined): HeaderNames {
  if (prefix === undefined) return names;
  const rename = (name: string): string => name.replace('RateLimit-', (found) => `${prefix}-${found}`);
  return {
    limit_header: rename(names.limit_header),
    remaining_header: rename(names.remaining_header),
    reset_header: rename(names.reset_header),
  };
}

/** Applies a request to the rules in order. With local counters it makes no promise, closure or object. */
export class Limiter {
  readonly #rules: readonly Rule[];
  readonly #answers: Answers;
  #metadata: HeaderNames | undefined;
  #names: HeaderNames[] = [];

  constructor(rules: readonly Rule[], answers: Answers) {
    this.#rules = rules;
    this.#answers = answers;
  }

  /** `from` is past 0 only once a rule has applied. */
  admit(ctx: Context, from: number, cost: number): Awaitable<Reply | undefined> {
    let hasApplied = from > 0;
    for (let at = from; at < this.#rules.length; at++) {
      const rule = this.#rules[at];
      const key = rule?.key.read(ctx);
      if (rule === undefined || key === undefined) continue;
      const limit = rule.count.read(ctx);
      const seconds = rule.seconds.read(ctx);
      if (limit === undefined || seconds === undefined) {
        return this.#answers.onBadRule(`${limit === undefined ? 'count' : 'time_window'} is not a positive integer`);
      }
      hasApplied = true;
      const result = rule.windows.take(rule.countsByLength ? `${seconds}:${key}` : key, limit, seconds * 1000, cost);
      if (result instanceof Promise) return this.#admitLater(ctx, at, key, limit, cost, result);
      if (!this.#announce(ctx, at, key, limit, result)) return this.#answers.refusal;
    }
    return hasApplied ? undefined : this.#answers.onBadRule('no rule has a key for this request');
  }

  async #admitLater(
    ctx: Context,
    at: number,
    key: string,
    limit: number,
    cost: number,
    pending: Promise<QuotaResult>,
  ): Promise<Reply | undefined> {
    let result: QuotaResult;
    try {
      result = await pending;
    } catch (error) {
      return this.#answers.onFailure(error) ?? this.admit(ctx, at + 1, cost);
    }
    return this.#announce(ctx, at, key, limit, result) ? this.admit(ctx, at + 1, cost) : this.#answers.refusal;
  }

  /** Returns whether the request is admitted. */
  #announce(
    ctx: Context,
    at: number,
    key: string,
    limit: number,
    { isAdmitted, used, resetsIn }: QuotaResult,
  ): boolean {
    const remaining = isAdmitted ? Math.max(0, Math.floor(limit - used)) : 0;
    const reset = Math.floor(resetsIn / 10) / 100;
    const names = this.#namesOf(at);
    if (names !== undefined) {
      const { headers } = ctx.response;
      headers.set(names.limit_header, limit);
      headers.set(names.remaining_header, remaining);
      headers.set(names.reset_header, reset);
    }
    if (infoDemand.isWanted) {
      const info = {
        rate_limiting_key: key,
        rate_limiting_limit: limit,
        rate_limiting_remaining: remaining,
        rate_limiting_reset: Math.floor(reset),
      };
      ctx.setVar(INFO, JSON.stringify(info));
    }
    return isAdmitted;
  }

  #namesOf(at: number): HeaderNames | undefined {
    const { headerNames } = this.#answers;
    if (headerNames === undefined) return undefined;
    const metadata = headerNames() ?? DEFAULT_HEADERS;
    if (metadata !== this.#metadata) this.#rename(metadata);
    return this.#names[at];
  }

  #rename(metadata: HeaderNames): void {
    this.#metadata = metadata;
    this.#names = this.#rules.map((rule) => withPrefix(metadata, rule.headerPrefix));
  }
}
