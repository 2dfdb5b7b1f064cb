// The BackendTrafficPolicy that applies to a port of a Service. Each policy publishes itself under its targets.
import type { UpstreamSettings } from '../../../model/kubernetes/apisix-upstream.ts';
import type { Environment } from '../environment.ts';
import { NoteType } from '../notes.ts';
import { TLS_SCHEMES } from './settings.ts';

export interface TrafficPolicy {
  /** The policy, in words. */
  source: string;
  /** Absent if the policy is rejected. The upstream then has no nodes. */
  settings: UpstreamSettings | undefined;
}

export const trafficPolicies = new NoteType<TrafficPolicy>('traffic-policy');

/** Without a port's name, the whole Service. */
export const serviceSubject = (namespace: string, service: string, portName = ''): string =>
  `${namespace}/${service}/${portName}`;

export function findTrafficPolicy(
  environment: Environment,
  { namespace, name }: { namespace: string; name: string },
  portName: string | null | undefined,
): TrafficPolicy | undefined {
  const forPort = portName ? trafficPolicies.read(environment, serviceSubject(namespace, name, portName)) : undefined;
  return forPort ?? trafficPolicies.read(environment, serviceSubject(namespace, name));
}

/** The policy's fields replace an ApisixUpstream's. APISIX's CRD fills in `scheme: http`, which must not end its TLS. */
export function withPolicy(settings: UpstreamSettings, policy: TrafficPolicy | undefined): UpstreamSettings {
  if (!policy?.settings) return settings;
  const keepsTls = policy.settings.scheme === 'http' && TLS_SCHEMES.includes(settings.scheme);
  return { ...settings, ...policy.settings, ...(keepsTls && { scheme: settings.scheme }) };
}
