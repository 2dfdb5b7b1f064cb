import type { Cell } from '../../../sdk/index.ts';

/**
 * Treats a cell as two counts: `a` for this period of the clock and `b` for the one before. Brings it up to `now`
 * and returns the period's number, which does not go back if the clock does.
 */
export function advancePeriod(cell: Cell, now: number, length: number): number {
  const stored = Math.round(cell.expiresAt / length) - 2;
  const period = Math.max(Math.floor(now / length), stored);
  if (period !== stored) {
    cell.b = period === stored + 1 ? cell.a : 0;
    cell.a = 0;
    cell.expiresAt = (period + 2) * length;
  }
  return period;
}
