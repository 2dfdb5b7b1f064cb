import type { Upstream } from '../../../model/upstream.ts';
import type { Node } from '../node.ts';
import { WeightedRoundRobin } from '../round-robin.ts';
import type { Balancer, NodeFilter } from './balancer.ts';
import { ConsistentHash } from './chash.ts';
import { Ewma } from './ewma.ts';
import { LeastConnections } from './least-conn.ts';

function balancerOf(type: Upstream['type'], nodes: readonly Node[], turn: number | undefined): Balancer {
  if (nodes.length === 1) return new WeightedRoundRobin(nodes);
  if (type === 'chash') return new ConsistentHash(nodes);
  if (type === 'least_conn') return new LeastConnections(nodes, turn);
  return type === 'ewma' ? new Ewma(nodes) : new WeightedRoundRobin(nodes, turn);
}

/** Asks each priority's balancer, from the highest down. */
class Priorities implements Balancer {
  readonly #tiers: readonly Balancer[];

  constructor(tiers: readonly Balancer[]) {
    this.#tiers = tiers;
  }

  get turn(): number {
    return this.#tiers[0]?.turn ?? 0;
  }

  pick(isUsable: NodeFilter | undefined, hash: number): Node | undefined {
    for (const tier of this.#tiers) {
      const node = tier.pick(isUsable, hash);
      if (node !== undefined) return node;
    }
    return undefined;
  }
}

/** A balancer over all the nodes that have a weight. */
export function createBalancer(type: Upstream['type'], nodes: readonly Node[], turn?: number): Balancer {
  const byPriority = new Map<number, Node[]>();
  for (const node of nodes) {
    if (node.weight === 0) continue;
    const tier = byPriority.get(node.priority) ?? [];
    tier.push(node);
    byPriority.set(node.priority, tier);
  }
  const tiers = [...byPriority].sort(([a], [b]) => b - a).map(([, tier]) => balancerOf(type, tier, turn));
  return tiers.length === 1 && tiers[0] ? tiers[0] : new Priorities(tiers);
}
