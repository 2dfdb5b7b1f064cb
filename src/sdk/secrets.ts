import { timingSafeEqual } from 'node:crypto';

/** Allocates nothing, and reads every character of `a` whatever `b` is. */
function sameText(a: string, b: string): boolean {
  let difference = a.length ^ b.length;
  const other = difference === 0 ? b : a;
  for (let at = 0; at < a.length; at++) difference |= a.charCodeAt(at) ^ other.charCodeAt(at);
  return difference === 0;
}

/** Compares in a time that does not depend on where the two differ. */
export function sameSecret(a: string | Uint8Array, b: string | Uint8Array): boolean {
  if (typeof a === 'string' && typeof b === 'string') return sameText(a, b);
  const one = typeof a === 'string' ? Buffer.from(a) : a;
  const other = typeof b === 'string' ? Buffer.from(b) : b;
  const sameLength = one.length === other.length;
  // Unequal lengths get a comparison too, so that they do not answer sooner.
  return timingSafeEqual(one, sameLength ? other : one) && sameLength;
}
