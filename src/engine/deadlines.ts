import { SlotList, type Slotted } from './slot-list.ts';

const SWEEP_INTERVAL = 20;

/** Something that may wait too long. Moving its deadline is one assignment, where a timer would cost a list update. */
export interface Expiring extends Slotted {
  /** On the scale of `performance.now()`. */
  deadline: number;
  expire(): void;
}

/** A fixed deadline, for what has no object of its own to watch. */
export function expiringAt(deadline: number, expire: () => void): Expiring {
  return { deadline, slot: -1, expire };
}

export class Deadlines<Item extends Expiring = Expiring> {
  readonly #watched = new SlotList<Item>();
  readonly #interval: number;
  #timer: NodeJS.Timeout | undefined;

  constructor(interval: number = SWEEP_INTERVAL) {
    this.#interval = interval;
  }

  watch(item: Item): void {
    this.#watched.add(item);
    this.#timer ??= setInterval(() => this.#sweepAfterReads(performance.now()), this.#interval).unref();
  }

  forget(item: Item): void {
    this.#watched.delete(item);
  }

  watched(): Item[] {
    return this.#watched.select();
  }

  /** It waits until this turn's reads are served, so that data which arrived during a stall counts before the time does. */
  #sweepAfterReads(now: number): void {
    setImmediate(() => setImmediate(() => this.#sweep(now)));
  }

  #sweep(now: number): void {
    if (this.#watched.size === 0) {
      clearInterval(this.#timer);
      this.#timer = undefined;
    }
    for (const item of this.#watched.select(({ deadline }) => deadline <= now)) {
      if (item.slot < 0 || item.deadline > now) continue;
      this.forget(item);
      item.expire();
    }
  }
}
