const SWEEP_INTERVAL = 20;

/** Something that may wait too long. Moving its deadline is one assignment, where a timer would cost a list update. */
export interface Expiring {
  /** On the scale of `performance.now()`. */
  deadline: number;
  /** Its place in the `Deadlines` that watches it, or -1. */
  slot: number;
  expire(): void;
}

/** A fixed deadline, for what has no object of its own to watch. */
export function expiringAt(deadline: number, expire: () => void): Expiring {
  return { deadline, slot: -1, expire };
}

export class Deadlines {
  readonly #watched: Expiring[] = [];
  readonly #interval: number;
  #timer: NodeJS.Timeout | undefined;

  constructor(interval: number = SWEEP_INTERVAL) {
    this.#interval = interval;
  }

  watch(item: Expiring): void {
    if (item.slot >= 0) return;
    item.slot = this.#watched.push(item) - 1;
    this.#timer ??= setInterval(() => this.#sweepAfterReads(performance.now()), this.#interval).unref();
  }

  forget(item: Expiring): void {
    if (item.slot < 0) return;
    const last = this.#watched.pop();
    if (last !== undefined && last !== item) {
      this.#watched[item.slot] = last;
      last.slot = item.slot;
    }
    item.slot = -1;
  }

  /** It waits until this turn's reads are served, so that data which arrived during a stall counts before the time does. */
  #sweepAfterReads(now: number): void {
    setImmediate(() => setImmediate(() => this.#sweep(now)));
  }

  #sweep(now: number): void {
    if (this.#watched.length === 0) {
      clearInterval(this.#timer);
      this.#timer = undefined;
    }
    for (const item of this.#watched.filter(({ deadline }) => deadline <= now)) {
      if (item.slot < 0 || item.deadline > now) continue;
      this.forget(item);
      item.expire();
    }
  }
}
