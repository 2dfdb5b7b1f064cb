// An ApisixUpstream makes no entity of its own. This finds its problems; backends/ applies it.

import { AIMS_AT_LOCAL, aimsAtLocal } from '../../base/local-targets.ts';
import { REGISTRY_TYPES, registryNamed } from '../../model/discovery.ts';
import {
  type ApisixUpstreamSpec,
  apisixUpstreamSchema,
  type UpstreamSettings,
} from '../../model/kubernetes/apisix-upstream.ts';
import { checkServiceName } from '../core/backends/discovery.ts';
import { checkRegistryUse } from '../core/backends/registries.ts';
import { findService } from '../core/backends/services.ts';
import { translateTls } from '../core/backends/settings.ts';
import { notFound } from '../core/ids.ts';
import { mayReach } from '../core/tenancy/boundaries.ts';
import type { Translation } from '../core/translation.ts';

/** `own` is what this level says, and `merged` what holds once the rest is inherited. */
export function checkSettings(job: Translation, own: UpstreamSettings, merged: UpstreamSettings, field: string): void {
  const { loadbalancer: balancer, tlsSecret, tlsVerify } = own;
  if (balancer?.type !== 'chash') {
    if (balancer?.key) job.warn(`${field}.loadbalancer.key`, 'has no effect unless type is chash');
  } else if (!balancer.key && balancer.hashOn !== 'consumer') {
    job.error(`${field}.loadbalancer.key`, 'is required with chash, unless hashOn is consumer');
  }
  if (own.passHost === 'rewrite' && !merged.upstreamHost) {
    job.error(`${field}.upstreamHost`, 'is required with passHost: rewrite');
  }
  if (tlsSecret && !mayReach(job, tlsSecret.namespace, `${field}.tlsSecret.namespace`)) return;
  const ca = tlsVerify?.caSecret;
  if (ca && !mayReach(job, ca.namespace, `${field}.tlsVerify.caSecret.namespace`)) return;
  const { faults, warnings } = translateTls(job.lookup, own);
  for (const fault of faults) job.unresolved(`${field}.${fault.field}`, fault.cause);
  for (const warning of warnings) job.warn(`${field}.${warning.field}`, warning.cause);
}

function refuseLocal(job: Translation, host: string, field: string): void {
  if (job.tenant !== undefined && aimsAtLocal(host)) job.error(field, AIMS_AT_LOCAL);
}

function checkNodes(job: Translation, { externalNodes = [], discovery, scheme }: ApisixUpstreamSpec): void {
  for (const [index, { type, name }] of externalNodes.entries()) {
    const field = `spec.externalNodes[${index}].name`;
    const service = type === 'Service' ? findService(job.lookup, job.namespace, name) : { externalName: name };
    if (!service) job.unresolved(field, notFound('Service', job.namespace, name));
    else if (service.externalName === undefined) job.unresolved(field, `Service ${name} is not of type ExternalName`);
    else refuseLocal(job, service.externalName, field);
  }
  if (!discovery) return;
  const field = 'spec.discovery.serviceName';
  if (externalNodes.length > 0) job.error('spec', 'takes externalNodes or discovery, not both');
  const registry = registryNamed(discovery.type);
  if (registry) {
    const upstream = { service_name: discovery.serviceName, discovery_args: discovery.args, scheme };
    checkRegistryUse(job, registry, upstream, {
      type: 'spec.discovery.type',
      name: field,
      args: 'spec.discovery.args',
    });
    return;
  }
  if (Object.keys(discovery.args ?? {}).length > 0) job.warn('spec.discovery.args', 'has no effect');
  if (discovery.type === 'kubernetes') checkServiceName(job, discovery.serviceName, field);
  else if (discovery.type === 'dns') refuseLocal(job, discovery.serviceName, field);
  else job.error('spec.discovery.type', `must be one of dns, kubernetes, ${REGISTRY_TYPES.join(', ')}`);
}

export function translateApisixUpstream(job: Translation): void {
  const spec = job.spec(apisixUpstreamSchema);
  if (!spec) return;
  const levels = spec.portLevelSettings ?? [];
  checkSettings(job, spec, spec, 'spec');
  checkNodes(job, spec);
  if (spec.upstreamHost && ![spec, ...levels].some((level) => level.passHost === 'rewrite')) {
    job.warn('spec.upstreamHost', 'has no effect unless passHost is rewrite');
  }
  const ports = new Set<number>();
  for (const [index, level] of levels.entries()) {
    const field = `spec.portLevelSettings[${index}]`;
    const merged = { ...spec, ...level };
    if (ports.has(level.port)) job.warn(field, 'has no effect: an earlier entry has the same port');
    ports.add(level.port);
    checkSettings(job, level, merged, field);
    if (level.discovery) job.warn(`${field}.discovery`, "has no effect: a Service's nodes are its endpoints");
    if (level.upstreamHost && merged.passHost !== 'rewrite') {
      job.warn(`${field}.upstreamHost`, 'has no effect unless passHost is rewrite');
    }
  }
  if (levels.length > 0 && (spec.externalNodes?.length || spec.discovery)) {
    job.warn('spec.portLevelSettings', 'applies only to a Service, not to externalNodes or discovery');
  }
}
