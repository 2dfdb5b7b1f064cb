// Stamps conditions with times, in such a way that a status that is right comes out equal to itself.
import { isObject, type JsonObject } from '../../base/json.ts';
import { LONGEST_MESSAGE, printable } from '../../base/summary.ts';
import type { DesiredCondition } from '../../model/status-facts.ts';
import { itemsOf, member } from '../../translate/core/values.ts';

export const objectsIn = (value: unknown, list: string): JsonObject[] => itemsOf(member(value, list)).filter(isObject);

/** The conditions of `holder` with the desired ones in place of those of `ourTypes`. Others' are kept. */
export function stamp(
  holder: unknown,
  desired: readonly DesiredCondition[],
  ourTypes: readonly unknown[],
  observedGeneration: number | undefined,
): JsonObject[] {
  const present = objectsIn(holder, 'conditions');
  const ours = desired.map(({ type, status, reason, message }) => {
    const earlier = present.find((one) => one.type === type && one.status === status);
    const lastTransitionTime = earlier?.lastTransitionTime ?? new Date().toISOString().replace(/\.\d+Z$/, 'Z');
    return {
      type,
      status,
      reason,
      message: printable(message, LONGEST_MESSAGE),
      observedGeneration,
      lastTransitionTime,
    };
  });
  return [...ours, ...present.filter(({ type }) => !ourTypes.includes(type))];
}
