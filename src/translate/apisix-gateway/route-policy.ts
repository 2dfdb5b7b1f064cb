// HTTPRoutePolicies, and what they add up to on one rule of an HTTPRoute or on an Ingress.
import { httpRoutePolicySchema } from '../../model/kubernetes/apisix-policies.ts';
import { GATEWAY_GROUP } from '../../model/kubernetes/gateway/common.ts';
import { affordsConfig } from '../core/budgets.ts';
import { describeObject } from '../core/ids.ts';
import { NoteType } from '../core/notes.ts';
import type { Translation } from '../core/translation.ts';
import { compact, itemsOf, member } from '../core/values.ts';
import { close } from './close.ts';
import { type PolicyTarget, readTargets, subjectOf } from './targets.ts';

const TARGET_GROUPS = new Map([
  ['HTTPRoute', GATEWAY_GROUP],
  ['Ingress', 'networking.k8s.io'],
]);

interface PublishedPolicy {
  source: string;
  /** The names of the rules that it applies to. '' stands for all. */
  sections: string[];
  priority: number | undefined;
  /** Of a rejected policy, those that are valid. */
  vars: unknown[];
  isRejected: boolean;
}

export interface RoutePolicy {
  priority?: number;
  vars?: unknown[];
  closed?: string;
}

/** By the target and the policy's name. A tally has the names of a target's policies. */
const routePolicies = new NoteType<PublishedPolicy>('route-policy');
const policiesTally = (subject: string): string => `route-policies ${subject}`;

/** By namespace. Until it has a policy, its routes share one dependency, instead of having one each. */
const policiesInUse = new NoteType<true>('route-policies-in');

/** On one target. Each of them reads all the others. */
const MOST_POLICIES = 64;

/** Nothing if there are too many. */
function policiesOn(job: Translation, subject: string): PublishedPolicy[] | undefined {
  const names = job.lookup.tally(policiesTally(subject));
  if (names.size > MOST_POLICIES) return undefined;
  return [...names.keys()].sort().flatMap((name) => routePolicies.read(job, `${subject} ${name}`) ?? []);
}

const covers = ({ sections }: PublishedPolicy, rule: string | undefined): boolean =>
  sections.includes('') || (rule !== undefined && sections.includes(rule));

function validConditions(job: Translation): unknown[] {
  return itemsOf(member(job.resource.spec, 'vars')).filter((condition, index) => {
    const faults = Array.isArray(condition) ? job.checks.condition([condition]) : [{ cause: 'must be a list' }];
    for (const { cause } of faults) job.error(`spec.vars[${index}]`, cause);
    return faults.length === 0;
  });
}

/** An Ingress's rules have no names, so as in APISIX the policy applies to all of them. */
function sectionOf(job: Translation, { kind, name, section, field }: PolicyTarget): string {
  if (section === '') return '';
  if (kind === 'Ingress') {
    job.warn(`${field}.sectionName`, 'has no effect on an Ingress');
    return '';
  }
  const route = job.lookup.resource(kind, job.namespace, name);
  if (route && !itemsOf(member(route.spec, 'rules')).some((rule) => member(rule, 'name') === section))
    job.unresolved(
      `${field}.sectionName`,
      `${kind} ${job.namespace}/${name} has no rule named ${section}`,
      'TargetNotFound',
    );
  return section;
}

export function translateHttpRoutePolicy(job: Translation): PolicyTarget[] {
  job.spec(httpRoutePolicySchema);
  const written = member(job.resource.spec, 'priority');
  const priority = typeof written === 'number' && Number.isInteger(written) ? written : undefined;
  const vars = validConditions(job);
  const source = describeObject(job.origin);
  const targets = readTargets(job, TARGET_GROUPS).map((target) => ({
    ...target,
    subject: subjectOf(target.kind, job.namespace, target.name),
    section: sectionOf(job, target),
  }));
  for (const { subject, section, field } of targets) {
    const sections = targets.filter((one) => one.subject === subject).map((one) => one.section);
    policiesInUse.publish(job, job.namespace, true);
    job.count(policiesTally(subject), job.origin.name);
    routePolicies.publish(job, `${subject} ${job.origin.name}`, {
      source,
      sections,
      priority,
      vars,
      isRejected: job.rejection !== undefined,
    });
    const rival = policiesOn(job, subject)?.find(
      (other) => other.source !== source && other.priority !== priority && (section === '' || covers(other, section)),
    );
    if (rival) job.report('warning', field, `is closed: ${rival.source} gives it another priority`, 'Conflicted');
  }
  return targets;
}

/**
 * What the policies on the job's object say of one rule, which becomes `routes` routes. A closed rule keeps the valid
 * conditions and the highest priority, so that it refuses the requests that it would have taken.
 */
export function findRoutePolicy(job: Translation, rule: string | undefined, field: string, routes = 1): RoutePolicy {
  const { kind, namespace, name } = job.origin;
  if (!policiesInUse.read(job, namespace)) return {};
  const policies = policiesOn(job, subjectOf(kind, namespace, name))?.filter((one) => covers(one, rule));
  if (!policies) return { closed: close(job, field, `has more than ${MOST_POLICIES} HTTPRoutePolicies`) };
  const [first] = policies;
  if (!first) return {};
  const vars = policies.flatMap((one) => one.vars);
  const priorities = policies.flatMap(({ priority }) => priority ?? []);
  const priority = priorities.length > 0 ? priorities.reduce((a, b) => Math.max(a, b)) : undefined;
  // Each route compiles its own copy.
  for (let copy = 0; copy < routes; copy++) {
    const [fault] = affordsConfig(job, vars, field)
      ? job.checks.condition(vars)
      : [{ cause: 'exceed the limit for one object' }];
    if (fault)
      return compact({ priority, closed: close(job, field, `the conditions of its policies: ${fault.cause}`) });
  }
  const rejected = policies.find((one) => one.isRejected);
  const rival = policies.find((one) => one.priority !== first.priority);
  const cause = rejected
    ? `${rejected.source} cannot be used; see its status`
    : rival && `${first.source} and ${rival.source} differ in priority`;
  return compact({ priority, vars: vars.length > 0 ? vars : undefined, closed: cause && close(job, field, cause) });
}
