import type { Awaitable, Cell, Counters, SharedState } from '../../../sdk/index.ts';
import { timerMs } from '../../../sdk/internal.ts';
import type { FailureHandler } from '../../kit/limits/fields.ts';
import type { RedisWindows } from '../../kit/limits/redis-windows.ts';
import type { QuotaResult, Windows } from '../../kit/limits/windows.ts';

const MOST_UNSETTLED_KEYS = 1000;

function withdraw(cell: Cell): [owed: number, until: number] {
  const until = cell.expiresAt;
  cell.expiresAt = 0;
  return [cell.a, until];
}

/** Trusts each answer of Redis for an interval, counts in the replica meanwhile, and reports that count afterwards. */
export class DelayedWindows implements Windows {
  readonly #remote: RedisWindows;
  readonly #interval: number;
  readonly #onFailure: FailureHandler;
  /** `a` is the quota spent, and `b` the time at which it resets. */
  readonly #views: Counters;
  /** `a` is the number of requests that Redis has not been told of. */
  readonly #debts: Counters;
  readonly #unsettled = new Map<string, { limit: number; length: number }>();
  #timer: NodeJS.Timeout | undefined;

  constructor(remote: RedisWindows, interval: number, shared: SharedState, name: string, onFailure: FailureHandler) {
    this.#remote = remote;
    this.#interval = interval;
    this.#onFailure = onFailure;
    this.#views = shared.counters(`${name}/views`);
    this.#debts = shared.counters(`${name}/debts`);
  }

  take(key: string, limit: number, length: number, cost: number): Awaitable<QuotaResult> {
    const hasRoom = this.#unsettled.size < MOST_UNSETTLED_KEYS || this.#unsettled.has(key);
    const result = hasRoom && length > this.#interval ? this.#takeHere(key, limit, cost) : undefined;
    if (result === undefined) return this.#settle(key, limit, length, cost);
    if (result.isAdmitted) {
      this.#owe(key, cost, Date.now() + result.resetsIn + (this.#remote.isSliding ? length : 0));
      this.#unsettled.set(key, { limit, length });
      this.#timer ??= setTimeout(() => void this.#settleAll(), timerMs(this.#interval)).unref();
    }
    return result;
  }

  close(): Promise<void> {
    return this.#settleAll();
  }

  #takeHere(key: string, limit: number, cost: number): QuotaResult | undefined {
    return this.#views.update(key, (view, now) => {
      if (view.expiresAt === 0) return undefined;
      const isAdmitted = view.a + cost - 1 < limit;
      if (isAdmitted) view.a += cost;
      return { isAdmitted, used: view.a, resetsIn: view.b - now };
    });
  }

  #owe(key: string, requests: number, until: number): void {
    this.#debts.update(key, (debt) => {
      debt.a += requests;
      debt.expiresAt = Math.max(debt.expiresAt, until);
    });
  }

  async #settle(key: string, limit: number, length: number, wanted: number): Promise<QuotaResult> {
    const [owed, until] = this.#debts.update(key, withdraw);
    try {
      const result = await this.#remote.settle(key, limit, length, owed, wanted);
      this.#views.update(key, (view, now) => {
        view.a = Math.max(view.a, result.used);
        view.b = now + result.resetsIn;
        // The cached count's lifetime is not extended: it only grows, while a sliding window's count also falls.
        view.expiresAt = Math.min(view.b, view.expiresAt || now + this.#interval);
      });
      return result;
    } catch (error) {
      // The unreported count is sent with the key's next request.
      this.#owe(key, owed, until);
      throw error;
    }
  }

  async #settleAll(): Promise<void> {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    const due = [...this.#unsettled].filter(([key]) => this.#debts.update(key, (debt) => debt.a > 0));
    this.#unsettled.clear();
    await Promise.all(
      due.map(([key, { limit, length }]) => this.#settle(key, limit, length, 0).catch(this.#onFailure)),
    );
  }
}
