// `status.parents` of a route and `status.ancestors` of a policy: lists that several controllers share.
import { isDeepStrictEqual } from 'node:util';
import type { JsonObject } from '../../base/json.ts';
import { summarise } from '../../base/summary.ts';
import { GENERAL_REASONS } from '../../model/object-problem.ts';
import { type Attachment, condition, type DesiredCondition, trueUnless } from '../../model/status-facts.ts';
import type { ObjectState, StatusFormat, StatusInput } from './format.ts';
import { messageFor } from './messages.ts';
import { objectsIn, stamp } from './stamping.ts';

const OUR_TYPES = ['Accepted', 'ResolvedRefs', 'PartiallyInvalid'];

interface Layout {
  list: string;
  referenceField: string;
  mostEntries: number;
  /** The reason for a spec with errors. */
  invalid: string;
}

function resolvedRefs({ problems }: ObjectState): DesiredCondition {
  // A parent's refusal shows in its own entry.
  const unresolved = problems.filter(
    ({ severity, field }) => severity === 'unresolved' && !field.startsWith('spec.parentRefs'),
  );
  const exact = unresolved.find(({ reason }) => reason !== GENERAL_REASONS.unresolved) ?? unresolved[0];
  return trueUnless('ResolvedRefs', exact && { reason: exact.reason, message: summarise(unresolved) });
}

function conditionsOf(state: ObjectState, { refusal }: Attachment, { invalid }: Layout): DesiredCondition[] {
  const errors = messageFor(state, 'error')?.message;
  const resolved = resolvedRefs(state);
  if (errors === undefined) return [trueUnless('Accepted', refusal, messageFor(state, 'warning')?.message), resolved];
  if (refusal || !state.facts?.isPartlyValid)
    return [trueUnless('Accepted', { reason: invalid, message: errors }), resolved];
  const partly = condition('PartiallyInvalid', true, { reason: invalid, message: `Dropped Rule: ${errors}` });
  return [trueUnless('Accepted', undefined), resolved, partly];
}

function patchOf(layout: Layout, status: unknown, { state, isReleased }: StatusInput): JsonObject | undefined {
  const { list, referenceField, mostEntries } = layout;
  const { attachments = [], controllerNames = [] } = state.facts ?? {};
  const present = objectsIn(status, list);
  const isOurs = (entry: JsonObject): boolean => controllerNames.some((name) => name === entry.controllerName);
  const [ours, others] = [present.filter(isOurs), present.filter((entry) => !isOurs(entry))];
  const wanted = (isReleased ? [] : attachments)
    .slice(0, Math.max(mostEntries - others.length, 0))
    .map((attachment) => {
      const { reference, controllerName } = attachment;
      const earlier = ours.find((entry) => isDeepStrictEqual(entry[referenceField], reference));
      const conditions = stamp(earlier, conditionsOf(state, attachment, layout), OUR_TYPES, state.generation);
      return { [referenceField]: reference, controllerName, conditions };
    });
  const isThere = (entry: JsonObject): boolean => ours.some((one) => isDeepStrictEqual(one, entry));
  return ours.length === wanted.length && wanted.every(isThere) ? undefined : { [list]: [...others, ...wanted] };
}

function formatOf(layout: Layout): StatusFormat {
  const updater = {
    patch: (status: unknown, input: StatusInput) => patchOf(layout, status, input),
    onWritten(): void {},
  };
  return { showsProblems: true, showsAddresses: false, createUpdater: () => updater };
}

export const parentsStatus = formatOf({
  list: 'parents',
  referenceField: 'parentRef',
  mostEntries: 32,
  invalid: 'UnsupportedValue',
});
export const ancestorsStatus = formatOf({
  list: 'ancestors',
  referenceField: 'ancestorRef',
  mostEntries: 16,
  invalid: 'Invalid',
});
