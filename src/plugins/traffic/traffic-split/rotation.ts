import type { Cell, Counters } from '../../../sdk/index.ts';

const GOLDEN_SECTION = 0.618;
const FORGET_MS = 24 * 60 * 60 * 1000;

const gcd = (a: number, b: number): number => (b === 0 ? a : gcd(b, a % b));

/**
 * Gives indexes of `weights` in a cycle that all threads share and in which each gets exactly its weight. A weight
 * of 0 is picked only if it is alone. Gives -1 if there is nothing to pick.
 */
export function rotation(weights: readonly number[], counters: Counters): () => number {
  if (weights.length === 1) return () => 0;
  const unit = weights.reduce(gcd, 0);
  if (unit === 0) return () => -1;
  let total = 0;
  const ends = weights.map((weight) => {
    total += weight / unit;
    return total;
  });
  // A stride that shares no factor with the total visits every slot, and one near the golden section mixes them well.
  let stride = Math.round(total * GOLDEN_SECTION);
  while (gcd(stride, total) !== 1) stride++;
  const step = (cell: Cell, now: number): number => {
    const slot = cell.a % total;
    cell.a = slot + stride;
    cell.expiresAt = now + FORGET_MS;
    return slot;
  };
  return () => {
    const slot = counters.update('', step);
    return ends.findIndex((end) => slot < end);
  };
}
