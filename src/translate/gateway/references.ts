// Follows references to Secrets, ConfigMaps and other namespaces.
import type { SecretReference } from '../../model/kubernetes/common.ts';
import { GATEWAY_GROUP, type ObjectReference } from '../../model/kubernetes/gateway/common.ts';
import { referenceGrantSchema } from '../../model/kubernetes/gateway/policies.ts';
import type { Reason } from '../../model/object-problem.ts';
import type { Resource } from '../../model/resource.ts';
import { type Authorities, doubtsAboutAuthorities, readAuthorities } from '../core/certificates/authorities.ts';
import type { KeyPair } from '../core/certificates/key-pairs.ts';
import type { Unusable } from '../core/certificates/openssl.ts';
import { authoritiesOf, keyPairOf } from '../core/certificates/secrets.ts';
import type { Index, Lookup } from '../core/environment.ts';
import { notFound } from '../core/ids.ts';
import type { Translation } from '../core/translation.ts';
import { ifValid, member } from '../core/values.ts';

export const CA_KEY = 'ca.crt';

export const GRANTS_BY_NAMESPACE: Index = { name: 'grants', keysOf: ({ metadata }) => [metadata.namespace] };

export interface Failure {
  reason: Reason;
  message: string;
}

/** Reports something that does not reject the object, and returns it for a condition. */
export function fail(job: Translation, field: string, cause: string, reason: Reason): Failure {
  job.unresolved(field, cause, reason);
  return { reason, message: `${field}: ${cause}` };
}

/** Whether a ReferenceGrant lets the job's object, whose kind is in `group`, refer to an object of the core group. */
export function isGranted(job: Translation, kind: string, target: SecretReference, group = GATEWAY_GROUP): boolean {
  if (target.namespace === job.namespace) return true;
  return job.lookup.find(GRANTS_BY_NAMESPACE, target.namespace).some((grant) => {
    const spec = ifValid(referenceGrantSchema, grant.spec);
    return (
      spec?.from.some(
        (one) => one.group === group && one.kind === job.origin.kind && one.namespace === job.namespace,
      ) && spec.to.some((one) => one.group === '' && one.kind === kind && (one.name ?? target.name) === target.name)
    );
  });
}

/** The object of the core group that a reference names. The first of `kinds` is the default. */
export function follow(
  job: Translation,
  reference: ObjectReference,
  field: string,
  kinds: readonly string[],
  wrongKind: Reason,
): SecretReference | Failure {
  const { group = '', kind = kinds[0] ?? '', namespace = job.namespace, name } = reference;
  if (group !== '' || !kinds.includes(kind))
    return fail(job, field, `must be a ${kinds.join(' or ')}, not ${group ? `${kind}.${group}` : kind}`, wrongKind);
  if (isGranted(job, kind, { namespace, name })) return { namespace, name };
  const cause = `no ReferenceGrant in namespace ${namespace} allows a reference to ${kind} ${name}`;
  return fail(job, field, cause, 'RefNotPermitted');
}

export function certificateOf(
  job: Translation,
  reference: ObjectReference,
  field: string,
  invalid: Reason,
): { secret: SecretReference; pair: KeyPair } | Failure {
  const secret = follow(job, reference, field, ['Secret'], invalid);
  if ('reason' in secret) return secret;
  const pair = keyPairOf(job.lookup, secret);
  return 'cause' in pair ? fail(job, field, pair.cause, invalid) : { secret, pair };
}

const bundles = new WeakMap<Resource, Authorities | Unusable>();

function authoritiesInConfigMap(lookup: Lookup, { namespace, name }: SecretReference): Authorities | Unusable {
  const configMap = lookup.resource('ConfigMap', namespace, name);
  if (!configMap) return { cause: notFound('ConfigMap', namespace, name) };
  const pem = member(configMap.data, CA_KEY);
  const read = bundles.get(configMap) ?? (typeof pem === 'string' ? readAuthorities(pem) : { cause: 'is missing' });
  bundles.set(configMap, read);
  return 'cause' in read ? { cause: `in ConfigMap ${namespace}/${name}, ${CA_KEY} ${read.cause}` } : read;
}

/** The authorities of those references that are usable, in PEM, and the first failure among the rest. */
export function authoritiesFrom(
  job: Translation,
  references: readonly ObjectReference[],
  parent: string,
  wrongKind: Reason,
): { ca: string; failure: Failure | undefined } {
  const pems: string[] = [];
  const failures = references.flatMap((reference, index) => {
    const field = `${parent}.caCertificateRefs[${index}]`;
    const source = follow(job, reference, field, ['ConfigMap', 'Secret'], wrongKind);
    if ('reason' in source) return source;
    const read =
      reference.kind === 'Secret'
        ? authoritiesOf(job.lookup, source, [CA_KEY], 'backends')
        : authoritiesInConfigMap(job.lookup, source);
    if ('cause' in read) return fail(job, field, read.cause, 'InvalidCACertificateRef');
    for (const doubt of doubtsAboutAuthorities(job.lookup, read)) job.warn(field, doubt);
    pems.push(read.ca);
    return [];
  });
  return { ca: pems.join('\n'), failure: failures[0] };
}

/** Whether the object may name a ConfigMap of authorities. */
export const namesAuthorities = ({ kind, spec }: Resource): boolean =>
  kind === 'BackendTLSPolicy' || (kind === 'Gateway' && member(member(spec, 'tls'), 'frontend') !== undefined);
