// A BackendTLSPolicy tells the upstreams of its Services how to connect. See core/backends/tls-policy.ts.
import type { Written } from '../../base/schema.ts';
import { backendTlsPolicySchema } from '../../model/kubernetes/gateway/policies.ts';
import type { Resource } from '../../model/resource.ts';
import type { Refusal } from '../../model/status-facts.ts';
import { findService } from '../core/backends/services.ts';
import { BACKEND_TLS, type BackendTls, policySubject } from '../core/backends/tls-policy.ts';
import type { Environment } from '../core/environment.ts';
import type { Translation } from '../core/translation.ts';
import { compact, itemsOf, member } from '../core/values.ts';
import { gatewaysOfService, type OurGateway, reportAncestors } from './parents.ts';
import { authoritiesFrom } from './references.ts';

type Validation = Written<typeof backendTlsPolicySchema>['validation'];

/** Read loosely: a policy with a mistake must still close the Services that it was meant for. */
function targetsOf({ spec }: Resource): { name: string; sectionName: string | undefined; field: string }[] {
  return itemsOf(member(spec, 'targetRefs')).flatMap((target, index) => {
    const [kind = 'Service', name, section] = ['kind', 'name', 'sectionName'].map((one) => member(target, one));
    if (kind !== 'Service' || typeof name !== 'string' || member(target, 'group')) return [];
    return { name, sectionName: typeof section === 'string' ? section : undefined, field: `spec.targetRefs[${index}]` };
  });
}

function ancestorsOf(policy: Resource, environment: Environment): OurGateway[] {
  const { namespace } = policy.metadata;
  return targetsOf(policy).flatMap(({ name }) => gatewaysOfService(environment, { namespace, name }));
}

export const ownsBackendTlsPolicy = (policy: Resource, environment: Environment): boolean =>
  ancestorsOf(policy, environment).length > 0;

function readValidation(job: Translation, written: Validation): BackendTls['validation'] {
  const { hostname, caCertificateRefs: references = [], wellKnownCACertificates: wellKnown } = written;
  if (references.length > 0 === Boolean(wellKnown))
    job.error('spec.validation', 'must have either caCertificateRefs or wellKnownCACertificates');
  else if (wellKnown && wellKnown !== 'System') job.error('spec.validation.wellKnownCACertificates', 'must be System');
  const { ca } = authoritiesFrom(job, references, 'spec.validation', 'InvalidKind');
  if (job.rejection || (!wellKnown && ca === '')) return undefined;
  const names = written.subjectAltNames?.map(({ hostname, uri = '' }) =>
    hostname === undefined ? ({ type: 'uri', value: uri } as const) : ({ type: 'dns', value: hostname } as const),
  );
  return compact({ hostname, ca: ca || undefined, subjectAltNames: names?.length ? names : undefined });
}

/** Returns why the policy does not hold for a target, if there is such a one. */
function attach(job: Translation, validation: BackendTls['validation']): Refusal | undefined {
  const policy = job.origin.name;
  const refusals = targetsOf(job.resource).flatMap(({ name, sectionName, field }) => {
    const subject = policySubject(job.namespace, name, sectionName);
    BACKEND_TLS.publish(job, subject, { policy, validation });
    const winner = BACKEND_TLS.read(job, subject)?.policy ?? policy;
    const ports = findService(job.lookup, job.namespace, name)?.ports;
    const lacksPort = sectionName !== undefined && ports?.every((port) => port.name !== sectionName);
    if (winner === policy && !lacksPort) return [];
    const cause = lacksPort
      ? `Service ${name} has no port named ${sectionName}`
      : `the older policy ${winner} has the same target`;
    job.warn(field, `has no effect: ${cause}`);
    return { reason: lacksPort ? 'TargetNotFound' : 'Conflicted', message: `${field}: ${cause}` };
  });
  return refusals[0];
}

export function translateBackendTlsPolicy(job: Translation): void {
  const spec = job.spec(backendTlsPolicySchema);
  for (const option of Object.keys(spec?.options ?? {})) job.warn(`spec.options.${option}`, 'has no effect');
  for (const [index, { group, kind }] of (spec?.targetRefs ?? []).entries()) {
    if (group !== '' || kind !== 'Service') job.warn(`spec.targetRefs[${index}]`, 'has no effect: it is not a Service');
  }
  const validation = spec && readValidation(job, spec.validation);
  const unusable = validation ? undefined : { reason: 'NoValidCACertificate', message: 'no CA certificate is usable' };
  reportAncestors(job, ancestorsOf(job.resource, job), attach(job, validation) ?? unusable);
}
