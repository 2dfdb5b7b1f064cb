import { LIMITS } from './limits.ts';

/** Keeps a configuration that fails over and over from taking the thread away from other routes. */
export class FaultBudget {
  #debtMs = 0;
  #updatedAt = 0;

  get isSpent(): boolean {
    return this.#debtMs > LIMITS.faultBurstMs && this.#repay() > LIMITS.faultBurstMs;
  }

  charge(wastedMs: number): void {
    this.#debtMs = this.#repay() + wastedMs;
  }

  #repay(): number {
    const now = performance.now();
    this.#debtMs = Math.max(0, this.#debtMs - (now - this.#updatedAt) * LIMITS.faultShare);
    this.#updatedAt = now;
    return this.#debtMs;
  }
}
