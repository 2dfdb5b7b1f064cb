// How a kind shows what Portico made of an object. The writer decides only when to write.

import type { JsonObject } from '../../base/json.ts';
import type { ObjectProblem } from '../../model/object-problem.ts';
import type { StatusFacts } from '../../model/status-facts.ts';

export type Addresses = readonly { ip?: string; hostname?: string }[];

/** What translating one version of an object came to. */
export interface ObjectState {
  uid: string | undefined;
  generation: number | undefined;
  servesLastGood: boolean;
  /** The gravest first. */
  problems: readonly ObjectProblem[];
  facts?: StatusFacts | undefined;
}

export interface StatusInput {
  state: ObjectState;
  /** The object is no longer ours, so what we wrote is to be taken back. */
  isReleased: boolean;
  /** Portico's own. Absent while unknown, or if none are published. */
  addresses: Addresses | undefined;
}

/** What the API server's replies have shown of one kind's CRD. */
export interface CrdTraits {
  dropsObservedGeneration: boolean;
  /** Members of `status` that an older CRD lacks. */
  prunedFields?: readonly string[];
}

/** For one object. It never touches what other controllers wrote. */
export interface StatusUpdater {
  /** A merge patch for `status`, or nothing if `present` is right. */
  patch(present: unknown, input: StatusInput): JsonObject | undefined;
  /** `stored` is the status as the API server kept it. */
  onWritten(stored: unknown, input: StatusInput): void;
}

export interface StatusFormat {
  /** If not, Events are the only place where problems show, and a new leader makes them again. */
  readonly showsProblems: boolean;
  readonly showsAddresses: boolean;
  createUpdater(traits: CrdTraits): StatusUpdater;
}
