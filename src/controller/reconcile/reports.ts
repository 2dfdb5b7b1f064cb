import type { ObjectProblem } from '../../model/object-problem.ts';
import type { Resource } from '../../model/resource.ts';
import type { StatusFacts } from '../../model/status-facts.ts';
import { isSame } from './change-set.ts';
import { conflictProblems } from './conflicts.ts';
import { bounded } from './outcome.ts';
import { NONE, type TrackedObject } from './units.ts';

export interface ObjectReport {
  resource: Resource;
  /** It is deleted or no longer ours, so there is nothing more to say of it. */
  gone: boolean;
  /** No problem is an error. */
  accepted: boolean;
  /** An earlier spec serves in place of this one. */
  servesLastGood: boolean;
  /** The gravest first. */
  problems: readonly ObjectProblem[];
  /** Of the spec that serves. */
  facts?: StatusFacts | undefined;
}

export function reportOf({ resource, inForce, facts, reportedProblems: problems = NONE }: TrackedObject): ObjectReport {
  const gone = inForce === undefined;
  const accepted = !gone && problems[0]?.severity !== 'error';
  return { resource, gone, accepted, servesLastGood: !gone && inForce !== resource, problems, facts };
}

/** A report, if it would say something that the last one did not. */
export function nextReport(object: TrackedObject): ObjectReport | undefined {
  const earlier = object.reportedProblems;
  if (object.inForce === undefined) {
    object.reportedProblems = undefined;
    return earlier && reportOf(object);
  }
  const problems = bounded([...object.problems, ...conflictProblems(object.entities, object.credentials)]);
  const { generation, uid } = object.resource.metadata;
  const hasNewFacts = object.facts !== object.reportedFacts && !isSame(object.facts, object.reportedFacts);
  const hasNews = hasNewFacts || (problems !== (earlier ?? NONE) && !isSame(problems, earlier));
  if (hasNewFacts) object.reportedFacts = object.facts;
  else object.facts = object.reportedFacts;
  if (earlier && !hasNews && generation === object.reportedGeneration && uid === object.reportedUid) return undefined;
  [object.reportedProblems, object.reportedGeneration, object.reportedUid] = [problems, generation, uid];
  return reportOf(object);
}
