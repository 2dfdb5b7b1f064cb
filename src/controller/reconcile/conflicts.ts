// The problems that an object has only because of other objects' entities.

import type { Problem } from '../../base/problem.ts';
import type { Reason } from '../../model/object-problem.ts';
import { type ObjectProblem, objectProblem } from '../../model/object-problem.ts';
import type { HeldCredential, Output } from '../../translate/core/translation.ts';
import { ConflictIndex } from './conflict-index.ts';
import { credentialKey, credentialProblem, oldestCredentialWins, shareListeners, usernameOf } from './credentials.ts';
import { judgeRoutes, matchKeys, shadowWarning } from './shadows.ts';
import { NONE, type ServedCredential, type ServedEntity, type TrackedObject } from './units.ts';

export function toServed({ entity, field }: Output, owner: TrackedObject): ServedEntity {
  return { entity, field, owner, losses: undefined, conditions: undefined };
}

/** The first entity of an object that holds credentials is its consumer, or its one credential. */
function servedCredentials(
  [holder]: readonly ServedEntity[],
  held: readonly HeldCredential[],
): readonly ServedCredential[] {
  return holder && held.length > 0
    ? held.map((credential) => ({ ...toServed(holder, holder.owner), credential }))
    : NONE;
}

export function conflictProblems(
  served: readonly ServedEntity[],
  credentials: readonly ServedCredential[],
): ObjectProblem[] {
  const named = (problem: Problem | undefined, reason: Reason): ObjectProblem[] =>
    problem ? [objectProblem(problem, reason, problem.field)] : [];
  return [
    ...credentials.flatMap((one) => named(credentialProblem(one), 'CredentialConflict')),
    ...served.flatMap((one) => named(shadowWarning(one), 'Shadowed')),
  ];
}

export class Conflicts {
  readonly #routes = new ConflictIndex(judgeRoutes);
  readonly #credentials = new ConflictIndex(oldestCredentialWins);

  enter(served: ServedEntity): void {
    for (const key of matchKeys(served)) this.#routes.enter(key, served);
  }

  leave(served: ServedEntity): void {
    for (const key of matchKeys(served)) this.#routes.leave(key, served);
  }

  replaceCredentials(owner: TrackedObject, held: readonly HeldCredential[]): void {
    for (const served of owner.credentials) this.#credentials.leave(credentialKey(served), served);
    owner.credentials = servedCredentials(owner.entities, held);
    for (const served of owner.credentials) this.#credentials.enter(credentialKey(served), served);
  }

  settle(affected: Set<TrackedObject>): void {
    this.#routes.settle(affected);
    this.#credentials.settle(affected);
  }

  /** The problems that an object would have with these outputs in place of its present ones. */
  preview(owner: TrackedObject, outputs: readonly Output[], held: readonly HeldCredential[]): ObjectProblem[] {
    const served = outputs.map((output) => toServed(output, owner));
    this.#routes.preview(served, matchKeys);
    const credentials = servedCredentials(served, held);
    for (const candidate of credentials) {
      const key = credentialKey(candidate);
      const holders = this.#credentials.holdersOf(key);
      const present = holders.find((holder) => holder.owner.key === owner.key);
      // A consumer that newly takes another's credential is told so even if, being older, it would win it.
      const rival = present
        ? present.losses?.get(key)
        : holders.find((one) => usernameOf(one) !== usernameOf(candidate) && shareListeners(one, candidate));
      if (rival) candidate.losses = new Map([[key, rival]]);
    }
    return conflictProblems(served, credentials);
  }
}
