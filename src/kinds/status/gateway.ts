// The status of a GatewayClass, a Gateway or a ListenerSet.
import { isDeepStrictEqual } from 'node:util';
import type { JsonObject } from '../../base/json.ts';
import { type DesiredCondition, trueUnless } from '../../model/status-facts.ts';
import { member } from '../../translate/core/values.ts';
import type { CrdTraits, ObjectState, StatusFormat, StatusInput, StatusUpdater } from './format.ts';
import { messageFor } from './messages.ts';
import { objectsIn, stamp } from './stamping.ts';

const OUR_TYPES = ['Accepted', 'Programmed', 'ResolvedRefs', 'Conflicted', 'InsecureFrontendValidationMode'];

/** The facts are those of the spec that serves, so what is wrong with a newer one is added here. */
function conditionsOf(state: ObjectState): DesiredCondition[] {
  const { servesLastGood, problems, facts } = state;
  const errors = messageFor(state, 'error');
  const isRejected = servesLastGood || problems.some(({ severity, scope }) => severity === 'error' && scope === '');
  const note = errors ?? messageFor(state, 'warning');
  return (facts?.conditions ?? [trueUnless('Accepted', undefined)]).map((one) => {
    if (one.type !== 'Accepted' || !note) return one;
    if (errors && isRejected) return trueUnless('Accepted', { reason: 'Invalid', message: errors.message });
    return { ...one, message: one.message ? `${one.message}; ${note.message}` : note.message };
  });
}

function wantedStatus(status: unknown, state: ObjectState): JsonObject {
  const { generation, facts } = state;
  const wanted: JsonObject = {
    ...facts?.fields,
    conditions: stamp(status, conditionsOf(state), OUR_TYPES, generation),
  };
  if (!facts?.listeners) return wanted;
  const present = objectsIn(status, 'listeners');
  const listeners = facts.listeners.map((listener) => {
    const earlier = present.find(({ name }) => name === listener.name);
    return { ...listener, conditions: stamp(earlier, listener.conditions, OUR_TYPES, generation) };
  });
  return { ...wanted, listeners };
}

/** What the CRD gives an object that no controller has seen. */
function pendingStatus(status: unknown, wanted: JsonObject, { generation, facts }: ObjectState): JsonObject {
  const desired = (facts?.conditions ?? [])
    .filter(({ type }) => type === 'Accepted' || type === 'Programmed')
    .map(
      ({ type }): DesiredCondition => ({
        type,
        status: 'Unknown',
        reason: 'Pending',
        message: 'Waiting for controller',
      }),
    );
  const removals = Object.fromEntries(Object.keys(wanted).map((field) => [field, null]));
  return { ...removals, conditions: stamp(status, desired, OUR_TYPES, generation) };
}

class GatewayUpdater implements StatusUpdater {
  readonly #traits: CrdTraits;

  constructor(traits: CrdTraits) {
    this.#traits = traits;
  }

  patch(status: unknown, { state, isReleased }: StatusInput): JsonObject | undefined {
    const wanted = wantedStatus(status, state);
    const isRight = (field: string): boolean => isDeepStrictEqual(member(status, field) ?? [], wanted[field]);
    // Once another controller has written, there is nothing of ours to take back.
    if (isReleased) return isRight('conditions') ? pendingStatus(status, wanted, state) : undefined;
    return Object.keys(wanted).every((field) => isRight(field) || this.#traits.prunedFields?.includes(field))
      ? undefined
      : wanted;
  }

  onWritten(stored: unknown, { state, isReleased }: StatusInput): void {
    if (isReleased) return;
    const written = Object.entries(state.facts?.fields ?? {}).filter(([, value]) => !isDeepStrictEqual(value, []));
    this.#traits.prunedFields = written.map(([field]) => field).filter((field) => member(stored, field) === undefined);
  }
}

export const gatewayStatus: StatusFormat = {
  showsProblems: true,
  showsAddresses: false,
  createUpdater: (traits) => new GatewayUpdater(traits),
};
