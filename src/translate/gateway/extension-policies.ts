// Whose APISIX's policies are, and their `status.ancestors`: the Gateways and IngressClasses through which they apply.
import type { Resource } from '../../model/resource.ts';
import type { Attachment } from '../../model/status-facts.ts';
import { classesOfService } from '../apisix-gateway/ingress-class.ts';
import { type PolicyTarget, writtenTargets } from '../apisix-gateway/targets.ts';
import { classOf, defaultClass, ownsIngress } from '../core/classes.ts';
import type { Environment, Ownership } from '../core/environment.ts';
import { gatewayApiOf } from '../core/options.ts';
import type { Translator } from '../core/translate.ts';
import type { Translation } from '../core/translation.ts';
import { member } from '../core/values.ts';
import { gatewayAncestor, gatewaysOfRoute, gatewaysOfService, MOST_ANCESTORS } from './parents.ts';

function isOurs(target: Resource, environment: Environment): boolean {
  if (target.kind === 'Service') return true;
  if (target.kind === 'Ingress') return ownsIngress(target, environment) === true;
  return gatewaysOfRoute(environment, target).length > 0;
}

/** A policy is ours unless all of its targets are known to be another controller's. */
function ownsPolicy(policy: Resource, environment: Environment): Ownership {
  const isForeign = (reference: unknown): boolean => {
    const [kind, name] = [String(member(reference, 'kind')), String(member(reference, 'name'))];
    const target = environment.lookup.resource(kind, policy.metadata.namespace, name);
    return target !== undefined && !isOurs(target, environment);
  };
  const targets = writtenTargets(policy);
  return targets.length === 0 || !targets.every(isForeign) || { passedOver: 'Portico serves none of its targets' };
}

function ancestorsOf(job: Translation, { kind, name }: PolicyTarget): Attachment[] {
  const [controllerName = ''] = gatewayApiOf(job.options).controllerNames;
  const classAncestor = (name: string): Attachment => ({
    reference: { group: 'networking.k8s.io', kind: 'IngressClass', name },
    controllerName,
  });
  if (kind === 'Service') {
    const service = { namespace: job.namespace, name };
    return [
      ...gatewaysOfService(job, service).map(gatewayAncestor),
      ...classesOfService(job, service).map(classAncestor),
    ];
  }
  const target = job.lookup.resource(kind, job.namespace, name);
  if (!target) return [];
  if (kind !== 'Ingress') return gatewaysOfRoute(job, target).map(gatewayAncestor);
  const className = classOf(target) ?? defaultClass(job);
  return className !== undefined && isOurs(target, job) ? [classAncestor(className)] : [];
}

function reportPolicyAncestors(job: Translation, targets: readonly PolicyTarget[]): void {
  const byReference = new Map<string, Attachment>();
  for (const target of targets) {
    const problem = job.problems.find(
      ({ field, reason }) => field.startsWith(target.field) && (reason === 'Conflicted' || reason === 'TargetNotFound'),
    );
    const refusal = problem && { reason: problem.reason, message: `${problem.field}: ${problem.cause}` };
    for (const ancestor of ancestorsOf(job, target)) {
      const key = JSON.stringify(ancestor.reference);
      if (!byReference.get(key)?.refusal) byReference.set(key, { ...ancestor, refusal });
    }
  }
  const sorted = [...byReference].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, ancestor]) => ancestor);
  job.facts = {
    attachments: sorted.slice(0, MOST_ANCESTORS),
    controllerNames: gatewayApiOf(job.options).controllerNames,
  };
}

/** `translate` returns the policy's targets. */
export function policyTranslator(stage: number, translate: (job: Translation) => PolicyTarget[]): Translator {
  return { stage, owns: ownsPolicy, translate: (job) => reportPolicyAncestors(job, translate(job)) };
}
