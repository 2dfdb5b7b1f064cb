// HTTPRoute and GRPCRoute. Each match of a rule becomes one route.
import type { Entity } from '../../model/entity.ts';
import {
  grpcRuleSchema,
  type HttpRule,
  httpRouteSchema,
  httpRuleSchema,
} from '../../model/kubernetes/gateway/routes.ts';
import type { Route } from '../../model/route.ts';
import { entityId, routeName } from '../core/ids.ts';
import type { Translation } from '../core/translation.ts';
import { member, membersNear } from '../core/values.ts';
import { type Binding, forEachRule, RULE } from './attachment.ts';
import { routePolicy } from './extensions.ts';
import { translateGrpcMatch, translateHttpMatch } from './matches.ts';
import { refusalStatus, translateAction } from './rule-action.ts';

const MOST_MATCHES = 64;
/** What the CRDs put in place of absent rules or matches: one, for every request. */
const EVERYTHING = [{}];

const orEverything = (list: unknown): unknown =>
  list === undefined || (Array.isArray(list) && list.length === 0) ? EVERYTHING : list;

/** If it cannot be told what a rule with filters matches, a wider sibling could serve what they were to guard. */
function readMatches(job: Translation, rule: unknown, isGrpc: boolean, field: string): Route[] {
  const translate = isGrpc ? translateGrpcMatch : translateHttpMatch;
  // A misspelt `matches` must not be taken for a match of everything.
  const written = orEverything(member(rule, 'matches') ?? membersNear(rule, 'matches')[0]);
  const listed = Array.isArray(written) && written.length <= MOST_MATCHES ? written : [];
  const matches = listed
    .map((match, index) => translate(job, match, `${field}.matches[${index}]`))
    .filter((match) => match !== undefined);
  if (matches.length < Math.max(listed.length, 1) && membersNear(rule, 'filters').length > 0)
    job.failPart('', { field, cause: 'has filters and a match that cannot be read, so every rule is closed' });
  return matches;
}

function translateRule(job: Translation, written: unknown, index: number, binding: Binding, suffix: string): void {
  const isGrpc = job.origin.kind === 'GRPCRoute';
  const field = `spec.rules[${index}]`;
  const rule: HttpRule | undefined = job.part(isGrpc ? grpcRuleSchema : httpRuleSchema, written, field);
  const matches = readMatches(job, written, isGrpc, field);
  const name = rule?.name ?? String(index);
  const matchesPrefix = matches.every(({ paths }) => paths?.[0]?.type === 'segments');
  const action = rule
    ? translateAction({ job, binding, isGrpc, matchesPrefix, routes: matches.length }, rule, name, field)
    : {};
  if (!isGrpc) Object.assign(action, routePolicy(job, rule?.name, field, matches.length));
  if (action.closed !== undefined || job.rejection) action.closed_status = refusalStatus(isGrpc);
  if (job.tenant !== undefined) action.tenant = job.tenant;
  if (binding.hosts.length > 0) action.hosts = binding.hosts;
  // A limit on a rule counts all of its matches, on all of its listeners.
  const stateId = entityId(job.origin, `${index}.0`);
  for (const [place, match] of matches.entries()) {
    const value = {
      name: routeName(job.origin, name),
      labels: job.labels,
      listeners: binding.listeners,
      ...match,
      ...action,
    };
    const id = entityId(job.origin, `${index}.${place}${suffix}`);
    const route: Entity = { kind: 'routes', id, value, origin: job.at(index * MOST_MATCHES + place) };
    if (id !== stateId) route.stateId = stateId;
    job.emit(route, field);
  }
}

export function translateHttpRoute(job: Translation): void {
  job.parts = RULE;
  job.spec(httpRouteSchema);
  const written = member(job.resource.spec, 'rules') ?? membersNear(job.resource.spec, 'rules')[0];
  const rules = job.origin.kind === 'HTTPRoute' ? (written ?? EVERYTHING) : written;
  forEachRule(job, rules, (...rule) => translateRule(job, ...rule));
}
