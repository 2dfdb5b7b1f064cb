// The conditions of a custom resource.

import { isObject, type JsonObject } from '../../base/json.ts';
import { itemsOf, member } from '../../translate/core/values.ts';
import type { CrdTraits, ObjectState, StatusFormat, StatusInput, StatusUpdater } from './format.ts';
import { messageFor, type StatusMessage } from './messages.ts';

interface Condition extends StatusMessage {
  type: string;
  status: 'True' | 'False' | 'Unknown';
  observedGeneration: number | undefined;
}

/** APISIX's controller 2.x writes `Accepted` too, and 1.8 writes `ResourcesAvailable`. */
const REPLACED_TYPES: readonly unknown[] = ['Accepted', 'ResolvedRefs', 'ResourcesAvailable'];

const ACCEPTED: StatusMessage = { reason: 'Accepted', message: 'Portico has accepted the spec' };
const RESOLVED: StatusMessage = { reason: 'ResolvedRefs', message: 'Portico has resolved all references' };
const UNCHECKED: StatusMessage = {
  reason: 'InvalidSpec',
  message: 'Not all references of a rejected spec are checked',
};

export const conditionsIn = (status: unknown): JsonObject[] => itemsOf(member(status, 'conditions')).filter(isObject);

function conditionsOf(state: ObjectState): Condition[] {
  const [rejection, unresolved] = [messageFor(state, 'error'), messageFor(state, 'unresolved')];
  const observedGeneration = state.generation;
  return [
    {
      type: 'Accepted',
      status: rejection ? 'False' : 'True',
      ...(rejection ?? messageFor(state, 'warning') ?? ACCEPTED),
      observedGeneration,
    },
    {
      type: 'ResolvedRefs',
      status: unresolved ? 'False' : rejection ? 'Unknown' : 'True',
      ...(unresolved ?? (rejection ? UNCHECKED : RESOLVED)),
      observedGeneration,
    },
  ];
}

/** The time is not compared, and some of APISIX 1.8's CRDs drop it. Others of them drop `observedGeneration`. */
function says(present: JsonObject, wanted: Condition, keepsGeneration: boolean): boolean {
  return (
    present.type === wanted.type &&
    present.status === wanted.status &&
    present.reason === wanted.reason &&
    present.message === wanted.message &&
    (present.observedGeneration === wanted.observedGeneration ||
      (!keepsGeneration && present.observedGeneration === undefined))
  );
}

/** The list with our conditions in it and others' kept, or nothing if it is right as it is. */
function withOurConditions(
  present: readonly JsonObject[],
  state: ObjectState,
  keepsGeneration: boolean,
): JsonObject[] | undefined {
  const wanted = conditionsOf(state);
  const others = present.filter(({ type }) => !REPLACED_TYPES.includes(type));
  const isThere = (condition: Condition): boolean => present.some((one) => says(one, condition, keepsGeneration));
  if (present.length === others.length + wanted.length && wanted.every(isThere)) return undefined;
  const now = new Date().toISOString().replace(/\.\d+Z$/, 'Z');
  const stamped = wanted.map((condition) => {
    const earlier = present.find(({ type, status }) => type === condition.type && status === condition.status);
    return { ...condition, lastTransitionTime: earlier?.lastTransitionTime ?? now };
  });
  return [...stamped, ...others];
}

/** The list without the conditions that Portico has written, or nothing if it has none of them. */
function withoutOurConditions(present: readonly JsonObject[], state: ObjectState): JsonObject[] | undefined {
  const ours = conditionsOf(state);
  const others = present.filter((one) => !ours.some((condition) => says(one, condition, false)));
  return others.length < present.length ? others : undefined;
}

class ConditionsUpdater implements StatusUpdater {
  readonly #traits: CrdTraits;

  constructor(traits: CrdTraits) {
    this.#traits = traits;
  }

  patch(status: unknown, { state, isReleased }: StatusInput): JsonObject | undefined {
    const present = conditionsIn(status);
    const conditions = isReleased
      ? withoutOurConditions(present, state)
      : withOurConditions(present, state, !this.#traits.dropsObservedGeneration);
    return conditions && { conditions };
  }

  onWritten(stored: unknown, { isReleased }: StatusInput): void {
    if (!isReleased) this.#traits.dropsObservedGeneration = conditionsIn(stored)[0]?.observedGeneration === undefined;
  }
}

export const conditionsStatus: StatusFormat = {
  showsProblems: true,
  showsAddresses: false,
  createUpdater: (traits) => new ConditionsUpdater(traits),
};
