import type { Node } from '../node.ts';

export type NodeFilter = (node: Node) => boolean;

/** Chooses among nodes of one priority, all of which have a weight. */
export interface Balancer {
  /** `hash` is that of the request's key, which only chash has. */
  pick(isUsable: NodeFilter | undefined, hash: number): Node | undefined;
  /** Where the next balancer should start, so that changes do not favour the first node. */
  readonly turn?: number;
}
