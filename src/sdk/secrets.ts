import { timingSafeEqual } from 'node:crypto';

/** Compares in a time that does not depend on where the two differ. */
export function sameSecret(a: string | Uint8Array, b: string | Uint8Array): boolean {
  const one = typeof a === 'string' ? Buffer.from(a) : a;
  const other = typeof b === 'string' ? Buffer.from(b) : b;
  const sameLength = one.length === other.length;
  // Unequal lengths get a comparison too, so that they do not answer sooner.
  return timingSafeEqual(one, sameLength ? other : one) && sameLength;
}
