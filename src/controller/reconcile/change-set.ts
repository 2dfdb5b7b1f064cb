import { isDeepStrictEqual } from 'node:util';
import type { Change, Entity, EntityKind } from '../../model/entity.ts';

/** Values too deep to compare count as different. */
export function isSame(a: unknown, b: unknown): boolean {
  try {
    return isDeepStrictEqual(a, b);
  } catch {
    return false;
  }
}

interface Step {
  before: Entity | undefined;
  after: Entity | undefined;
}

/** The net effect of one reconcile, in which an entity may be replaced more than once. */
export class ChangeSet {
  /** Upstreams are listed before the routes that use them. */
  readonly #steps = new Map<EntityKind, Map<string, Step>>([['upstreams', new Map()]]);

  replace(before: Entity | undefined, after: Entity | undefined): void {
    const subject = after ?? before;
    if (!subject) return;
    const steps = this.#steps.get(subject.kind) ?? new Map<string, Step>();
    this.#steps.set(subject.kind, steps);
    const earlier = steps.get(subject.id);
    if (earlier) earlier.after = after;
    else steps.set(subject.id, { before, after });
  }

  /** Removals come last. */
  take(): Change[] {
    const changes: Change[] = [];
    const removals: Change[] = [];
    for (const [kind, steps] of this.#steps) {
      for (const [id, { before, after }] of steps) {
        if (after && !(before && isSame(before, after))) changes.push(after);
        else if (before && !after) removals.push({ kind, id });
      }
      steps.clear();
    }
    return changes.concat(removals);
  }
}
