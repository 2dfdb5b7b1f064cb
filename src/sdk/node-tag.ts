import { createHash } from 'node:crypto';

/** An opaque name for a node's `address:port`, the same on every replica. See `Proxying.preferredNode`. */
export function nodeTag(address: string): string {
  return createHash('sha256').update(address).digest('hex').slice(0, 24);
}
