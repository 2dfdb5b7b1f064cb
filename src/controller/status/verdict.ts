// What the owner of an object is told.
import type { Problem, Severity } from '../../base/problem.ts';
import type { ObjectReport } from '../reconciler.ts';
import { summarise } from '../summary.ts';

/** A report without its resource, which would keep an old copy of the object in memory. */
export interface Verdict {
  uid: string | undefined;
  generation: number | undefined;
  servesLastGood: boolean;
  problems: readonly Problem[];
}

/** All the problems of one severity. It is the text of an Event, and of a condition. */
export interface Notice {
  reason: string;
  message: string;
}

const REASONS = { error: 'InvalidSpec', unresolved: 'UnresolvedRefs', warning: 'AcceptedWithWarnings' } as const;

export function verdictOf({ resource: { metadata }, servesLastGood, problems }: ObjectReport): Verdict {
  return { uid: metadata.uid, generation: metadata.generation, servesLastGood, problems };
}

export const isRejected = ({ problems }: Verdict): boolean => problems[0]?.severity === 'error';

export function noticeOf(verdict: Verdict, severity: Severity): Notice | undefined {
  const { problems, servesLastGood } = verdict;
  if (!problems.some((problem) => problem.severity === severity)) return undefined;
  // The warnings of a rejected object follow its errors, since a misspelt field often explains a missing one.
  if (severity === 'warning' && isRejected(verdict)) return undefined;
  const told = problems.filter(
    (one) => one.severity === severity || (severity === 'error' && one.severity === 'warning'),
  );
  const suffix = severity === 'error' && servesLastGood ? '. The last good spec keeps serving' : '';
  return { reason: REASONS[severity], message: summarise(told, suffix) };
}

export function noticesOf(verdict: Verdict): Notice[] {
  return (['error', 'unresolved', 'warning'] as const).flatMap((severity) => noticeOf(verdict, severity) ?? []);
}
