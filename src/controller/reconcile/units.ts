// The two things that are translated, and what is remembered of each.

import type { Entity, Origin } from '../../model/entity.ts';
import type { ObjectProblem } from '../../model/object-problem.ts';
import type { Resource } from '../../model/resource.ts';
import type { StatusFacts } from '../../model/status-facts.ts';
import type { Availability } from '../../translate/core/environment.ts';
import type { Translator } from '../../translate/core/translate.ts';
import type { HeldCredential, Output } from '../../translate/core/translation.ts';
import type { UpstreamRequest } from '../../translate/core/upstream-request.ts';
import type { Topic } from './dependencies.ts';
import type { Counter } from './tallies.ts';

/** Most lists of most objects are empty. */
export const NONE: readonly never[] = [];

/** An entity that is being served, as it competes with others for requests or for a credential. */
export interface ServedEntity extends Output {
  readonly owner: TrackedObject;
  /** Those that it lost to, by what they competed for. */
  losses: Map<string, ServedEntity> | undefined;
  /** Its conditions as text, worked out once it has a rival. */
  conditions: string | undefined;
}

export interface ServedCredential extends ServedEntity {
  readonly credential: HeldCredential;
}

/** An object of a kind that is translated, whether or not it is ours. */
export class TrackedObject {
  readonly key: string;
  readonly translator: Translator;
  /** The newest version. It is kept when the object is deleted, for the last report. */
  resource: Resource;
  origin: Origin;
  isDeleted = false;
  /** Why it is not ours, if it is a routing object. */
  passedOver: string | undefined;

  lastGood: Resource | undefined;
  /** It is ours, and its newest version is rejected or lacks a reference. */
  isBroken = false;
  /** The version that serves, if the object is ours. */
  inForce: Resource | undefined;
  availability: Availability = 'missing';
  /** Those that translation found. The ones that come from rivals are worked out for each report. */
  problems: readonly ObjectProblem[] = NONE;
  facts: StatusFacts | undefined;

  entities: readonly ServedEntity[] = NONE;
  credentials: readonly ServedCredential[] = NONE;
  upstreams: readonly SharedUpstream[] = NONE;
  hosts: readonly string[] = NONE;
  counters: readonly Counter[] = NONE;
  topics: readonly Topic<Unit>[] = NONE;

  /** Absent until the first report. */
  reportedProblems: readonly ObjectProblem[] | undefined;
  reportedFacts: StatusFacts | undefined;
  reportedGeneration: number | undefined;
  reportedUid: string | undefined;

  /** With `origin`, what `bySeniority` sorts by. */
  get id(): string {
    return this.key;
  }

  constructor(key: string, translator: Translator, resource: Resource, origin: Origin) {
    this.key = key;
    this.translator = translator;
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
