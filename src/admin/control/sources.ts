// From an entity back to the object that a user wrote, with its problems and its place in a file.
import type { ObjectReport } from '../../controller/reconciler.ts';
import type { Made } from '../../engine/explain/trace.ts';
import { keyOf, resourceKey } from '../../model/resource.ts';
import type { Locate } from '../../sources/files/locator.ts';
import { isFromAdminApi } from '../store/publisher.ts';
import type { Configuration } from './parts.ts';
import type { ProblemView, Source, TroubledObject } from './views.ts';

type Named = Made['origin'];

export const keyOfOrigin = ({ kind, namespace, name }: Named): string => resourceKey(kind, namespace, name);
export const namedBy = ({ resource: { kind, metadata } }: Pick<ObjectReport, 'resource'>): Named => ({
  kind,
  namespace: metadata.namespace,
  name: metadata.name,
});

/** Made for one reply. Finding a line number parses the document again, so only `located` and `problemsOf` do it. */
export class Sources {
  readonly reports: ReadonlyMap<string, ObjectReport>;
  readonly #configuration: Configuration;
  #locate: Locate | undefined;

  constructor(configuration: Configuration) {
    this.#configuration = configuration;
    this.reports = new Map(configuration.reconciler.reports().map((report) => [keyOf(report.resource), report]));
  }

  reportOf(origin: Named): ObjectReport | undefined {
    return this.reports.get(keyOfOrigin(origin));
  }

  sourceOf({ kind, namespace, name }: Named): Source {
    const managed = isFromAdminApi(this.reportOf({ kind, namespace, name })?.resource) || undefined;
    return { kind, namespace, name, managed };
  }

  fieldOf({ kind, id, origin }: Made): string | undefined {
    return this.#configuration.reconciler.fieldOf(keyOfOrigin(origin), kind, id);
  }

  located(origin: Named, field?: string): Source {
    return { ...this.sourceOf(origin), ...this.#place(origin, field) };
  }

  problemsOf(origin: Named): ProblemView[] {
    return (this.reportOf(origin)?.problems ?? []).map((problem) => ({
      ...problem,
      ...this.#place(origin, problem.field),
    }));
  }

  troubleOf(origin: Named, field?: string): TroubledObject {
    const servesLastGood = this.reportOf(origin)?.servesLastGood ?? false;
    return { source: this.located(origin, field), servesLastGood, problems: this.problemsOf(origin) };
  }

  #place(origin: Named, field: string | undefined): ReturnType<Locate> {
    this.#locate ??= this.#configuration.locator?.();
    return this.#locate?.(keyOfOrigin(origin), field);
  }
}
