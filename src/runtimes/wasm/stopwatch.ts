import { threadClock } from '../budget/thread-clock.ts';

/** A longer gap between two clock readings is the host's work or garbage collection, so it counts as this much. */
const LONGEST_GAP_MS = 10;

export class Overrun extends Error {}

/** Times one call into a guest. */
export class Stopwatch {
  spentMs = 0;
  /** By `performance.now`. A call that ends before the first clock reading is not timed. */
  startedAt: number | undefined = undefined;
  #limitMs = 0;
  #lookedAt: number | undefined = undefined;

  reset(limitMs: number): void {
    this.spentMs = 0;
    this.#limitMs = limitMs;
    this.#lookedAt = undefined;
    this.startedAt = undefined;
  }

  /** Throws once the time is up. */
  look(): void {
    const now = threadClock.now();
    this.startedAt ??= performance.now();
    this.spentMs += Math.min(now - (this.#lookedAt ?? now), LONGEST_GAP_MS);
    this.#lookedAt = now;
    if (this.spentMs > this.#limitMs) throw new Overrun(`it ran for more than ${this.#limitMs} ms`);
  }
}
