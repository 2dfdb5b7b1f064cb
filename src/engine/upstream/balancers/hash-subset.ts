import type { Node } from '../node.ts';
import type { Balancer, NodeFilter } from './balancer.ts';

/** Picks at random among the nodes that a consistent hash ranks first for the key. */
export class HashSubset implements Balancer {
  readonly #hashing: Balancer;
  readonly #size: number;

  constructor(hashing: Balancer, size: number) {
    this.#hashing = hashing;
    this.#size = size;
  }

  pick(isUsable: NodeFilter | undefined, hash: number): Node | undefined {
    const subset: Node[] = [];
    const isCandidate: NodeFilter = (node) => !subset.includes(node) && isUsable?.(node) !== false;
    while (subset.length < this.#size) {
      const node = this.#hashing.pick(isCandidate, hash);
      if (node === undefined) break;
      subset.push(node);
    }
    return subset[Math.floor(Math.random() * subset.length)];
  }
}
