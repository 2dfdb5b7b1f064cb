import type { Logger } from '../base/logger.ts';
import type { ObjectProblem } from '../model/object-problem.ts';
import { keyOf } from '../model/resource.ts';
import type { Locate } from '../sources/files/locator.ts';
import { describeKey } from '../translate/core/ids.ts';
import type { ObjectReport } from './reconciler.ts';

/** Finding a line means parsing a document again, so later problems of one pass go without. */
const MOST_LOCATED = 200;

function lacks(problems: readonly ObjectProblem[], { severity, field, cause }: ObjectProblem): boolean {
  return !problems.some((other) => other.severity === severity && other.field === field && other.cause === cause);
}

function headlineOf({ severity }: ObjectProblem, { servesLastGood }: ObjectReport): string {
  if (severity === 'error') return `object is rejected${servesLastGood ? '; its last good spec keeps serving' : ''}`;
  return severity === 'unresolved' ? 'a reference is unresolved' : 'object is served with warnings';
}

/** Logs each problem when it appears and when it is fixed. */
export class ProblemLog {
  readonly #log: Logger;
  readonly #locator: (() => Locate) | undefined;
  readonly #known = new Map<string, readonly ObjectProblem[]>();

  constructor(log: Logger, locator?: () => Locate) {
    this.#log = log;
    this.#locator = locator;
  }

  record(reports: readonly ObjectReport[]): void {
    const locate = this.#locator?.();
    let located = 0;
    for (const report of reports) {
      const key = keyOf(report.resource);
      const [before, now] = [this.#known.get(key) ?? [], report.gone ? [] : report.problems];
      if (now.length > 0) this.#known.set(key, now);
      else this.#known.delete(key);

      for (const { field, cause } of before.filter((problem) => lacks(now, problem))) {
        const message = report.gone ? 'an object that had a problem was deleted' : 'a problem is fixed';
        this.#log.info({ object: describeKey(key), field, cause }, message);
      }
      for (const problem of now.filter((one) => lacks(before, one))) {
        const { severity, field, reason, cause } = problem;
        const position = located++ < MOST_LOCATED ? locate?.(key, field) : undefined;
        const at = position && `${position.file}:${position.line}`;
        const fields = { object: describeKey(key), field: position?.field ?? field, reason, cause, at };
        this.#log[severity === 'error' ? 'error' : 'warn'](fields, headlineOf(problem, report));
      }
    }
  }
}
