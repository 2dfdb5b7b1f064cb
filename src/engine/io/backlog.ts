// Long streams of small events take turns, a few at a time, so that thousands of them do not hold up other requests.
// On a full core, a stream's events gather while it waits and leave in one write, which frees the core.
import { performance } from 'node:perf_hooks';

export const SERVED_IN_A_TURN = 8;
/** After a long turn more are served, so that other work cannot starve the streams. */
export const SERVED_IN_A_MILLISECOND = 10;
/** In milliseconds. Models send an event more often than this. */
export const LONG_WAIT = 60;

export interface Waiter {
  /** Its turn has come. `hasWaitedLong` says that the core is full. */
  onTurn(hasWaitedLong: boolean): void;
  /** The next waiters are about to have theirs. */
  onTurnOver(): void;
}

interface Place {
  readonly waiter: Waiter;
  readonly since: number;
}

/** It holds a connection once at most, so the limits on connections bound it. */
export class Backlog {
  #waiting: Place[] = [];
  #next = 0;
  #served: readonly Place[] = [];
  #lastTurnAt = 0;

  /** Not until the last waiters have heard that their turn is over. */
  get isEmpty(): boolean {
    return this.#next === this.#waiting.length && this.#served.length === 0;
  }

  add(waiter: Waiter, now: number): void {
    this.#waiting.push({ waiter, since: now });
  }

  serveSome(onError: (error: unknown) => void): void {
    const now = performance.now();
    const share = Math.max(SERVED_IN_A_TURN, Math.floor((now - this.#lastTurnAt) * SERVED_IN_A_MILLISECOND));
    for (const { waiter } of this.#served) waiter.onTurnOver();
    this.#served = this.#waiting.slice(this.#next, this.#next + share);
    this.#next += this.#served.length;
    this.#lastTurnAt = now;
    for (const { waiter, since } of this.#served) {
      try {
        waiter.onTurn(now - since >= LONG_WAIT);
      } catch (error) {
        onError(error);
      }
    }
    if (this.#next * 2 < this.#waiting.length) return;
    this.#waiting = this.#waiting.slice(this.#next);
    this.#next = 0;
  }
}
