// The columns that every table of the dashboard has.

import { isObject, type JsonObject } from '../../base/json.ts';
import type { Problem } from '../../base/problem.ts';
import type { ObjectReport } from '../../controller/reconciler.ts';
import type { Entity } from '../../model/entity.ts';
import { keyOf } from '../../model/resource.ts';
import { namedBy, type Sources } from './sources.ts';
import type { Row, Status } from './views.ts';

const OF_ONE_RULE = /^spec\.(?:http|stream|rules|listeners)\[\d+\]/;

/** The cause comes first, since a narrow column cuts off the end. */
const summaryOf = ({ field, cause }: Problem): string => (field === '' ? cause : `${cause} (${field})`);

function statusOf(report: ObjectReport | undefined, gravest: Problem | undefined, isDisabled: boolean): Status {
  if (report?.servesLastGood) return 'last-good';
  if (report?.accepted === false) return 'rejected';
  if (isDisabled) return 'disabled';
  if (gravest) return gravest.severity === 'warning' ? 'warning' : 'unresolved';
  return 'serving';
}

export function entityRow(sources: Sources, entity: Entity): Row {
  const { kind, id, origin } = entity;
  const value: JsonObject = { ...entity.value };
  const report = sources.reportOf(origin);
  const concerns = ({ severity, field }: Problem): boolean => {
    const rule = OF_ONE_RULE.exec(field)?.[0];
    return severity === 'error' || rule === undefined || rule === sources.fieldOf(entity);
  };
  const gravest = report?.problems.find(concerns);
  const isDisabled = value.status === 0;
  return {
    kind,
    id,
    name: typeof value.name === 'string' ? value.name : id,
    source: sources.sourceOf(origin),
    status: value.closed !== undefined && !isDisabled ? 'closed' : statusOf(report, gravest, isDisabled),
    problem: gravest && summaryOf(gravest),
  };
}

export function objectRow(sources: Sources, report: ObjectReport): Row {
  const { resource, problems } = report;
  const [gravest] = problems;
  const { namespace, name } = resource.metadata;
  return {
    kind: 'objects',
    id: keyOf(resource),
    name: namespace === '' ? name : `${namespace}/${name}`,
    source: sources.sourceOf(namedBy(report)),
    status: statusOf(report, gravest, isObject(resource.spec) && resource.spec.status === 0),
    problem: gravest && summaryOf(gravest),
  };
}
