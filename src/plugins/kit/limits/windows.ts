import type { Awaitable, Cell, Counters } from '../../../sdk/index.ts';
import { advancePeriod } from './periods.ts';

export interface QuotaResult {
  isAdmitted: boolean;
  /** How much of the quota is spent. A sliding window gives fractions. */
  used: number;
  /** Milliseconds until the window ends or, after a refusal, until a request may pass. */
  resetsIn: number;
}

/** Counts requests by key. */
export interface Windows {
  /** Takes all of `cost` or none. `length` is in milliseconds. A synchronous result is valid only until the next call. */
  take(key: string, limit: number, length: number, cost: number): Awaitable<QuotaResult>;
  close?(): Promise<void>;
}

// The arguments and the result of the update under way. Updates are synchronous, so one object serves them all.
const current = { limit: 0, length: 0, cost: 0, isAdmitted: false, used: 0, resetsIn: 0 };

function takeFixed(cell: Cell, now: number): QuotaResult {
  if (cell.expiresAt === 0) cell.expiresAt = now + current.length;
  current.isAdmitted = cell.a + current.cost <= current.limit;
  if (current.isAdmitted) cell.a += current.cost;
  current.used = cell.a;
  current.resetsIn = cell.expiresAt - now;
  return current;
}

function takeSliding(cell: Cell, now: number): QuotaResult {
  const { limit, length, cost } = current;
  const left = Math.min((advancePeriod(cell, now, length) + 1) * length - now, length);
  const earlier = Math.min(cell.b, limit);
  const inherited = (earlier * left) / length;
  const ceiling = limit - cost + 1;
  current.isAdmitted = cell.a + inherited < ceiling;
  if (current.isAdmitted) cell.a += current.cost;
  current.used = cell.a + inherited;
  current.resetsIn = current.isAdmitted || cell.a >= ceiling ? left : ((current.used - ceiling) * length) / earlier;
  return current;
}

export class LocalWindows implements Windows {
  readonly #counters: Counters;
  readonly #take: (cell: Cell, now: number) => QuotaResult;

  constructor(counters: Counters, isSliding: boolean) {
    this.#counters = counters;
    this.#take = isSliding ? takeSliding : takeFixed;
  }

  take(key: string, limit: number, length: number, cost: number): QuotaResult {
    current.limit = limit;
    current.length = length;
    current.cost = cost;
    return this.#counters.update(key, this.#take);
  }

  /** For a fixed window: records `amount` whatever the limit. A window starts with the first amount above 0. */
  add(key: string, length: number, amount: number): Omit<QuotaResult, 'isAdmitted'> {
    return this.#counters.update(key, (cell, now) => {
      if (cell.expiresAt === 0 && amount > 0) cell.expiresAt = now + length;
      cell.a += amount;
      return { used: cell.a, resetsIn: cell.expiresAt === 0 ? length : cell.expiresAt - now };
    });
  }
}
