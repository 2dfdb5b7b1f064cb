import type { Load, Node } from '../node.ts';
import type { Balancer, NodeFilter } from './balancer.ts';

// All in milliseconds.
const DECAY_TIME = 10_000;
/** A long stream says nothing about its node's speed. */
const LONGEST_SAMPLE = 10_000;
/** A node that refuses at once must not look fast. */
const FAILURE_LATENCY = 1000;
/** Keeps requests under way in the score of a node that has no samples. */
const LEAST_LATENCY = 0.01;

const remainder = ({ measuredAt }: Load, now: number): number => Math.exp((measuredAt - now) / DECAY_TIME);

export function recordLatency(load: Load, milliseconds: number, hasFailed: boolean, now: number): void {
  const kept = remainder(load, now);
  const average = load.latency * kept + Math.min(milliseconds, LONGEST_SAMPLE) * (1 - kept);
  load.latency = hasFailed ? Math.max(average, FAILURE_LATENCY) : average;
  load.measuredAt = now;
}

/** An average fades while its node is unused, so a slow node is tried again. */
function score({ load, weight }: Node, now: number): number {
  return ((load.latency * remainder(load, now) + LEAST_LATENCY) * (load.active + 1)) / weight;
}

/** Picks the faster of two nodes drawn at random. */
export class Ewma implements Balancer {
  readonly #nodes: readonly Node[];

  constructor(nodes: readonly Node[]) {
    this.#nodes = nodes;
  }

  pick(isUsable: NodeFilter | undefined): Node | undefined {
    const nodes = isUsable ? this.#nodes.filter(isUsable) : this.#nodes;
    const at = Math.floor(Math.random() * nodes.length);
    const one = nodes[at];
    const other = nodes[(at + 1 + Math.floor(Math.random() * (nodes.length - 1))) % nodes.length];
    if (one === undefined || other === undefined) return undefined;
    const now = performance.now();
    return score(one, now) <= score(other, now) ? one : other;
  }
}
