// What the owner of an object is told.

import type { Severity } from '../../base/problem.ts';
import { summarise } from '../../base/summary.ts';
import { GENERAL_REASONS } from '../../model/object-problem.ts';
import type { ObjectState } from './format.ts';

/** All the problems of one severity. It is the text of an Event, and of a condition. */
export interface StatusMessage {
  reason: string;
  message: string;
}

export const isRejected = ({ problems }: ObjectState): boolean => problems[0]?.severity === 'error';

export function messageFor(state: ObjectState, severity: Severity): StatusMessage | undefined {
  const { problems, servesLastGood } = state;
  if (!problems.some((problem) => problem.severity === severity)) return undefined;
  // The warnings of a rejected object follow its errors, since a misspelt field often explains a missing one.
  if (severity === 'warning' && isRejected(state)) return undefined;
  const told = problems.filter(
    (one) => one.severity === severity || (severity === 'error' && one.severity === 'warning'),
  );
  const suffix = severity === 'error' && servesLastGood ? '. The last good spec keeps serving' : '';
  return { reason: GENERAL_REASONS[severity], message: summarise(told, suffix) };
}

export function messagesOf(state: ObjectState): StatusMessage[] {
  return (['error', 'unresolved', 'warning'] as const).flatMap((severity) => messageFor(state, severity) ?? []);
}
