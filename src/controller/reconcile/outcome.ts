// Which version of an object serves, and what its owner is told.

import { hideUrlCredentials } from '../../base/url-credentials.ts';
import { type ObjectProblem, objectProblem } from '../../model/object-problem.ts';
import type { Resource } from '../../model/resource.ts';
import type { Environment } from '../../translate/core/environment.ts';
import { type Translator, translate } from '../../translate/core/translate.ts';
import type { Translation } from '../../translate/core/translation.ts';
import { NONE } from './units.ts';

const MOST_PROBLEMS = 50;
const LONGEST_TEXT = 500;
const RANK = { error: 0, unresolved: 1, warning: 2 } as const;

export interface Outcome {
  served: Translation;
  lastGood: Resource | undefined;
  /** The newest version cannot serve whole. */
  isBroken: boolean;
  problems: readonly ObjectProblem[];
}

export const isWhole = (job: Translation): boolean => !job.rejection && !job.incomplete;

export function decide(
  translator: Translator,
  resource: Resource,
  lastGood: Resource | undefined,
  environment: Environment,
): Outcome {
  const current = translate(translator, resource, environment);
  const isBroken = !isWhole(current);
  const previous =
    isBroken && lastGood && lastGood !== resource ? translate(translator, lastGood, environment) : undefined;
  // A spec that only lacks a reference waits behind the last good one for as long as that one has all of its own.
  if (!previous || !(current.rejection || isWhole(previous))) {
    // A replica that has just started cannot yet tell whether the last good spec is whole.
    const kept = current.rejection || previous?.isWaiting ? lastGood : resource;
    return { served: current, lastGood: kept, isBroken, problems: current.problems };
  }
  const known = new Set(current.problems.map(({ cause }) => cause));
  const inherited = previous.problems
    .filter(({ severity, cause }) => severity !== 'warning' && !known.has(cause))
    .map(({ field, cause }) =>
      objectProblem({ severity: 'unresolved', field, cause: `in the last good spec, ${cause}` }),
    );
  const notice: ObjectProblem[] = current.rejection
    ? []
    : [
        objectProblem({
          severity: 'warning',
          field: '',
          cause: 'the last good spec keeps serving until the references resolve',
        }),
      ];
  return { served: previous, lastGood, isBroken, problems: [...current.problems, ...inherited, ...notice] };
}

function fitToShow(written: string): string {
  const text = hideUrlCredentials(written);
  return text.length > LONGEST_TEXT ? `${text.slice(0, LONGEST_TEXT - 1)}…` : text;
}

/** The gravest first, within the bounds on their number and length. */
export function bounded(problems: readonly ObjectProblem[]): readonly ObjectProblem[] {
  if (problems.length === 0) return NONE;
  return problems
    .toSorted((a, b) => RANK[a.severity] - RANK[b.severity])
    .slice(0, MOST_PROBLEMS)
    .map((problem) => ({ ...problem, field: fitToShow(problem.field), cause: fitToShow(problem.cause) }));
}
