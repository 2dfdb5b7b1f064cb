// The objects that a policy names.
import { MOST_TARGETS } from '../../model/kubernetes/apisix-policies.ts';
import type { Resource } from '../../model/resource.ts';
import { notFound } from '../core/ids.ts';
import type { Translation } from '../core/translation.ts';
import { member, membersNear } from '../core/values.ts';

export interface PolicyTarget {
  kind: string;
  name: string;
  /** Empty for the whole object. */
  section: string;
  field: string;
}

/** So that a list that is only somewhat too long still closes all that it names. */
const MOST_READ = MOST_TARGETS * 16;

export const writtenTargets = ({ spec }: Resource): unknown[] =>
  membersNear(spec, 'targetRefs').flat().slice(0, MOST_READ);

/**
 * Reads the targets however malformed the rest is, since a rejected policy must close them. `groups` has the group of
 * each kind that the policy supports.
 */
export function readTargets(job: Translation, groups: ReadonlyMap<string, string>): PolicyTarget[] {
  return writtenTargets(job.resource).flatMap((ref, index): PolicyTarget[] => {
    const [group, kind, name, section] = ['group', 'kind', 'name', 'sectionName'].map((key) => member(ref, key));
    if (typeof name !== 'string') return [];
    const field = `spec.targetRefs[${index}]`;
    const target = { name, section: typeof section === 'string' ? section : '', field };
    const wanted = typeof kind === 'string' ? groups.get(kind) : undefined;
    if (typeof kind !== 'string' || wanted === undefined) {
      const kinds = [...groups.keys()];
      if (typeof kind === 'string' && kind !== '') job.error(`${field}.kind`, `must be one of ${kinds.join(', ')}`);
      // Any of these may have been meant.
      const meant = kinds.find((one) => one.toLowerCase() === String(kind).toLowerCase());
      const closed = meant ? [meant] : typeof kind === 'string' && kind !== '' ? [kind] : kinds;
      return closed.map((one) => ({ ...target, kind: one }));
    }
    if (group && group !== wanted) job.warn(`${field}.group`, `is read as "${wanted}", the group of ${kind}`);
    if (!job.lookup.resource(kind, job.namespace, name))
      job.unresolved(field, notFound(kind, job.namespace, name), 'TargetNotFound');
    return [{ ...target, kind }];
  });
}

/** The subject of the notes about one object. */
export const subjectOf = (kind: string, namespace: string, name: string): string => `${kind}/${namespace}/${name}`;

export function reportOlderPolicy(job: Translation, { field }: PolicyTarget, winner: string): void {
  job.report('warning', field, `has no effect: ${winner} is older and has the same target`, 'Conflicted');
}
