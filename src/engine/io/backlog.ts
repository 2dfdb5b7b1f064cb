// Long streams of small events take turns, a few at a time, so that thousands of them do not hold up other requests.
// On a full core, a stream's events gather while it waits and leave in one write, which frees the core.
import { performance } from 'node:perf_hooks';

export const SERVED_IN_A_TURN = 24;
/** In milliseconds. Past it, a stream is served however long the turn gets. */
export const LONGEST_WAIT = 100;

export interface Waiter {
  /** Its turn has come. */
  onTurn(): void;
}

/** It holds a connection once at most, so the limits on connections bound it. */
export class Backlog {
  #waiting: { readonly waiter: Waiter; readonly since: number }[] = [];
  #next = 0;
  #lastTurnAt = 0;

  get isEmpty(): boolean {
    return this.#next === this.#waiting.length;
  }

  /** Its input came at some time after the last turn. Counting from there, none waits on after the process stalls. */
  add(waiter: Waiter): void {
    this.#waiting.push({ waiter, since: this.#lastTurnAt });
  }

  serveSome(onError: (error: unknown) => void): void {
    const now = performance.now();
    const last = this.#next + SERVED_IN_A_TURN;
    for (let one = this.#waiting[this.#next]; one !== undefined; one = this.#waiting[this.#next]) {
      if (this.#next >= last && now - one.since < LONGEST_WAIT) break;
      this.#next++;
      try {
        one.waiter.onTurn();
      } catch (error) {
        onError(error);
      }
    }
    this.#lastTurnAt = now;
    if (this.#next * 2 < this.#waiting.length) return;
    this.#waiting = this.#waiting.slice(this.#next);
    this.#next = 0;
  }
}
