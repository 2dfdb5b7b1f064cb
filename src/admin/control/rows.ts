// The columns that every table of the dashboard has.

import { isObject, type JsonObject } from '../../base/json.ts';
import type { Problem } from '../../base/problem.ts';
import type { ObjectReport } from '../../controller/reconciler.ts';
import type { Entity } from '../../model/entity.ts';
import { keyOf } from '../../model/resource.ts';
import { valueAt } from '../paths.ts';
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

const qualified = ({ namespace, name }: { namespace: string; name: string }): string =>
  namespace === '' ? name : `${namespace}/${name}`;

/** A rule's name if it has one, or else its place in the object. */
function ruleTitle(sources: Sources, entity: Entity): string | undefined {
  const { origin } = entity;
  if (origin.kind === 'Ingress') return undefined;
  const [, list = '', index = ''] = /^spec\.(\w+)\[(\d+)\]/.exec(sources.fieldOf(entity) ?? '') ?? [];
  const rules = valueAt(sources.reportOf(origin)?.resource, ['spec', list]);
  const name = valueAt(rules, [index, 'name']);
  if (typeof name === 'string') return name;
  return Array.isArray(rules) && rules.length > 1 ? `rule ${Number(index) + 1}` : undefined;
}

/** One port of a Service may give several upstreams. This keeps what a user would tell them apart by. */
function serviceTitle({ id, origin }: Entity): string {
  const [, port = ''] = /(:[^;]*)/.exec(id) ?? [];
  const told = id.match(/^canary(?=\.)|(?<=;)(?:tcp|udp|grpc|cluster-ip|subset=[^;]*)(?=;|$)/g);
  return `${qualified(origin)}${port}${told ? ` (${told.join(', ')})` : ''}`;
}

function titleOf(sources: Sources, entity: Entity, name: string): string {
  const { kind, id, origin } = entity;
  if (origin.namespace === '') return id.includes('/') ? origin.name : name;
  if (origin.kind === 'Service') return serviceTitle(entity);
  const isRoute = kind === 'routes' || kind === 'stream_routes';
  const part = isRoute ? ruleTitle(sources, entity) : kind === 'listeners' && id.split('/').at(-1);
  return part ? `${qualified(origin)} › ${part}` : qualified(origin);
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
  const name = typeof value.name === 'string' ? value.name : id;
  return {
    kind,
    id,
    name,
    title: titleOf(sources, entity, name),
    source: sources.sourceOf(origin),
    status: value.closed !== undefined && !isDisabled ? 'closed' : statusOf(report, gravest, isDisabled),
    problem: gravest && summaryOf(gravest),
  };
}

export const pluginNames = (entity: Entity | undefined): string[] =>
  entity && 'plugins' in entity.value ? Object.keys(entity.value.plugins ?? {}) : [];

export function objectRow(sources: Sources, report: ObjectReport): Row {
  const { resource, problems } = report;
  const [gravest] = problems;
  return {
    kind: 'objects',
    id: keyOf(resource),
    name: qualified(resource.metadata),
    title: qualified(resource.metadata),
    source: sources.sourceOf(namedBy(report)),
    status: statusOf(report, gravest, isObject(resource.spec) && resource.spec.status === 0),
    problem: gravest && summaryOf(gravest),
  };
}
