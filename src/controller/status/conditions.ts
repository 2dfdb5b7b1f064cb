// The conditions of a custom resource.
import { isObject, type JsonObject } from '../../base/json.ts';
import { itemsOf, member } from '../../translate/core/values.ts';
import { type Notice, noticeOf, type Verdict } from './verdict.ts';

interface Condition extends Notice {
  type: string;
  status: 'True' | 'False' | 'Unknown';
  observedGeneration: number | undefined;
}

/** APISIX's controller 2.x writes `Accepted` too, and 1.8 writes `ResourcesAvailable`. */
const REPLACED_TYPES: readonly unknown[] = ['Accepted', 'ResolvedRefs', 'ResourcesAvailable'];

const ACCEPTED: Notice = { reason: 'Accepted', message: 'Portico has accepted the spec' };
const RESOLVED: Notice = { reason: 'ResolvedRefs', message: 'Portico has resolved all references' };
const UNCHECKED: Notice = { reason: 'InvalidSpec', message: 'Not all references of a rejected spec are checked' };

export const conditionsIn = (status: unknown): JsonObject[] => itemsOf(member(status, 'conditions')).filter(isObject);

function conditionsOf(verdict: Verdict): Condition[] {
  const [rejection, unresolved] = [noticeOf(verdict, 'error'), noticeOf(verdict, 'unresolved')];
  const observedGeneration = verdict.generation;
  return [
    {
      type: 'Accepted',
      status: rejection ? 'False' : 'True',
      ...(rejection ?? noticeOf(verdict, 'warning') ?? ACCEPTED),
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

/** The list with the verdict in it and others' conditions kept, or nothing if it is right as it is. */
export function withVerdict(
  present: readonly JsonObject[],
  verdict: Verdict,
  keepsGeneration: boolean,
): JsonObject[] | undefined {
  const wanted = conditionsOf(verdict);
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
export function withoutVerdict(present: readonly JsonObject[], verdict: Verdict): JsonObject[] | undefined {
  const ours = conditionsOf(verdict);
  const others = present.filter((one) => !ours.some((condition) => says(one, condition, false)));
  return others.length < present.length ? others : undefined;
}
