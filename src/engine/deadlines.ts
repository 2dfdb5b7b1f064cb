const SWEEP_INTERVAL = 20;

/** Something that may wait too long. Moving its deadline is one assignment, where a timer would cost a list update. */
export interface Expiring {
  /** On the scale of `performance.now()`. */
  deadline: number;
  /** Its place in the `Deadlines` that watches it, or -1. */
  slot: number;
  expire(): void;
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
    // The sweep waits for the poll phase, so that data which arrived during a stall counts before the time does.
    this.#timer ??= setInterval(() => setImmediate(() => this.#sweep()), this.#interval).unref();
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

  #sweep(): void {
    if (this.#watched.length === 0) {
      clearInterval(this.#timer);
      this.#timer = undefined;
    }
    const now = performance.now();
    for (const item of this.#watched.filter(({ deadline }) => deadline <= now)) {
      if (item.slot < 0 || item.deadline > now) continue;
      this.forget(item);
      item.expire();
    }
  }
}
