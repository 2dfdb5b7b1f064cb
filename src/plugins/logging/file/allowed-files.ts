import { resolve, sep } from 'node:path';

/** An item that ends in `/` allows all below that folder. */
export function isAllowed(path: string, allowed: readonly string[]): boolean {
  const full = resolve(path);
  return allowed.some((one) => (one.endsWith('/') ? full.startsWith(resolve(one) + sep) : full === resolve(one)));
}
