import type { Node } from '../node.ts';
import type { Balancer, NodeFilter } from './balancer.ts';

/** Picks the lowest (requests under way + 1) / weight. Nodes that tie take turns. */
export class LeastConnections implements Balancer {
  turn: number;
  readonly #nodes: readonly Node[];

  constructor(nodes: readonly Node[], turn = 0) {
    this.#nodes = nodes;
    this.turn = turn;
  }

  pick(isUsable: NodeFilter | undefined): Node | undefined {
    const nodes = this.#nodes;
    const first = this.turn;
    let winner: Node | undefined;
    let lowest = Number.POSITIVE_INFINITY;
    for (let step = 0; step < nodes.length; step++) {
      const at = (first + step) % nodes.length;
      const node = nodes[at];
      if (node === undefined) continue;
      const score = (node.load.active + 1) / node.weight;
      if (score >= lowest || isUsable?.(node) === false) continue;
      lowest = score;
      winner = node;
      this.turn = at + 1;
    }
    return winner;
  }
}
