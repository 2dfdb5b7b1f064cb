import { createHash } from 'node:crypto';

/** Names a node's `address:port` without spelling it, alike on every replica. See `Proxying.preferredNode`. */
export function nodeTag(address: string): string {
  return createHash('sha256').update(address).digest('hex').slice(0, 24);
}
