import type { Node } from '../node.ts';
import type { Balancer, NodeFilter } from './balancer.ts';

/** Spreads each bit over all 32. */
function scramble(word: number): number {
  const once = Math.imul(word ^ (word >>> 16), 0x7feb352d);
  const twice = Math.imul(once ^ (once >>> 15), 0x846ca68b);
  return twice ^ (twice >>> 16);
}

/** FNV-1a. It has no secret, since replicas must agree, and changing it would move every key. */
export function hashText(text: string): number {
  let hash = 0x811c9dc5 | 0;
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193);
  return scramble(hash);
}

/**
 * Weighted rendezvous hashing: each node draws a lot for the key, and the best one wins. A lot depends on nothing but
 * the key and its node, so neither the order of the nodes nor the coming and going of others changes it.
 */
export class ConsistentHash implements Balancer {
  readonly #nodes: readonly Node[];
  readonly #seeds: Int32Array;

  constructor(nodes: readonly Node[]) {
    const identity = ({ address, name = '' }: Node): string => `${address} ${name}`;
    // Sorted, so that even a tie falls the same way everywhere.
    this.#nodes = nodes.toSorted((a, b) => (identity(a) < identity(b) ? -1 : 1));
    this.#seeds = Int32Array.from(this.#nodes, (node) => hashText(identity(node)));
  }

  pick(isUsable: NodeFilter | undefined, hash: number): Node | undefined {
    let winner: Node | undefined;
    let best = 0;
    for (let at = 0; at < this.#nodes.length; at++) {
      const node = this.#nodes[at];
      const draw = ((scramble(hash ^ (this.#seeds[at] ?? 0)) >>> 0) + 0.5) / 2 ** 32;
      // -log(draw) is at least 1 - draw, which rules most nodes out with no logarithm.
      if (node === undefined || node.weight <= best * (1 - draw) || isUsable?.(node) === false) continue;
      const lot = node.weight / -Math.log(draw);
      if (lot > best) {
        best = lot;
        winner = node;
      }
    }
    return winner;
  }
}
