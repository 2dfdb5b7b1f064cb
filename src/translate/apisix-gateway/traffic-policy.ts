// A BackendTrafficPolicy makes no entity of its own. core/backends applies what it publishes.
import { type BackendTrafficPolicySpec, backendTrafficPolicySchema } from '../../model/kubernetes/apisix-policies.ts';
import type { UpstreamSettings } from '../../model/kubernetes/apisix-upstream.ts';
import { checkSettings } from '../apisix/upstream.ts';
import { findService } from '../core/backends/services.ts';
import { serviceSubject, trafficPolicies } from '../core/backends/traffic-policy.ts';
import { secondsOf } from '../core/durations.ts';
import { describeObject } from '../core/ids.ts';
import type { Translation } from '../core/translation.ts';
import { type PolicyTarget, readTargets, reportOlderPolicy } from './targets.ts';

const TARGET_GROUPS = new Map([['Service', '']]);

function readSettings(job: Translation, spec: BackendTrafficPolicySpec): UpstreamSettings {
  const { targetRefs, healthCheck, ...rest } = spec;
  const settings: UpstreamSettings = rest;
  if (healthCheck)
    settings.healthCheck = {
      ...healthCheck,
      active: { ...healthCheck.active, timeout: Math.min(secondsOf(healthCheck.active.timeout) ?? 0, 3600) },
    };
  checkSettings(job, settings, settings, 'spec');
  if (settings.upstreamHost && settings.passHost !== 'rewrite')
    job.warn('spec.upstreamHost', 'has no effect unless passHost is rewrite');
  return settings;
}

export function translateBackendTrafficPolicy(job: Translation): PolicyTarget[] {
  const spec = job.spec(backendTrafficPolicySchema);
  const settings = spec && readSettings(job, spec);
  const targets = readTargets(job, TARGET_GROUPS).filter(({ kind }) => kind === 'Service');
  const source = describeObject(job.origin);
  for (const target of targets) {
    const { name, section, field } = target;
    const subject = serviceSubject(job.namespace, name, section);
    trafficPolicies.publish(job, subject, { source, settings: job.rejection ? undefined : settings });
    const winner = trafficPolicies.read(job, subject)?.source ?? source;
    if (winner !== source) reportOlderPolicy(job, target, winner);
    const ports = findService(job.lookup, job.namespace, name)?.ports;
    if (section !== '' && ports && !ports.some((port) => port.name === section))
      job.unresolved(
        `${field}.sectionName`,
        `Service ${job.namespace}/${name} has no port named ${section}`,
        'TargetNotFound',
      );
  }
  return targets;
}
