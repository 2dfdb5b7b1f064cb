// The two things that are translated, and what is remembered of each.

import type { Problem } from '../../base/problem.ts';
import type { Entity, Origin } from '../../model/entity.ts';
import type { Resource } from '../../model/resource.ts';
import type { Standing } from '../../translate/core/environment.ts';
import type { HeldCredential, Output } from '../../translate/core/translation.ts';
import type { UpstreamRequest } from '../../translate/core/upstream-request.ts';
import type { Topic } from './dependencies.ts';

/** Most lists of most objects are empty. */
export const NONE: readonly never[] = [];

/** An entity that is being served, as it competes with others for requests or for a credential. */
export interface Placed extends Output {
  readonly owner: TrackedObject;
  /** Those that it lost to, by what they competed for. */
  losses: Map<string, Placed> | undefined;
  /** Its conditions as text, worked out once it has a rival. */
  conditions: string | undefined;
}

export interface PlacedCredential extends Placed {
  readonly credential: HeldCredential;
}

/** An object of a kind that is translated, whether or not it is ours. */
export class TrackedObject {
  readonly key: string;
  readonly stage: number;
  /** The newest version. It is kept when the object is deleted, for the last report. */
  resource: Resource;
  origin: Origin;
  isDeleted = false;

  lastGood: Resource | undefined;
  /** It is ours, and its newest version is rejected or lacks a reference. */
  isBroken = false;
  /** The version that serves, if the object is ours. */
  inForce: Resource | undefined;
  standing: Standing = 'missing';
  /** Those that translation found. The ones that come from rivals are worked out for each report. */
  problems: readonly Problem[] = NONE;

  placed: readonly Placed[] = NONE;
  credentials: readonly PlacedCredential[] = NONE;
  upstreams: readonly SharedUpstream[] = NONE;
  hosts: readonly string[] = NONE;
  topics: readonly Topic<Unit>[] = NONE;

  /** Absent until the first report. */
  reportedProblems: readonly Problem[] | undefined;
  reportedGeneration: number | undefined;
  reportedUid: string | undefined;

  /** With `origin`, what `bySeniority` sorts by. */
  get id(): string {
    return this.key;
  }

  constructor(key: string, stage: number, resource: Resource, origin: Origin) {
    this.key = key;
    this.stage = stage;
    this.resource = resource;
    this.origin = origin;
  }
}

export class SharedUpstream {
  request: UpstreamRequest;
  users = 0;
  entity: Entity<'upstreams'> | undefined;
  topics: readonly Topic<Unit>[] = NONE;

  constructor(request: UpstreamRequest) {
    this.request = request;
  }
}

export type Unit = TrackedObject | SharedUpstream;
