// Finds misspelt fields among those that trimming drops, since nothing later can see them.
import { isObject, type JsonObject } from '../../base/json.ts';
import { joinField, type Problem } from '../../base/problem.ts';
import { suggestion } from '../../base/spelling.ts';
import type { KindName } from '../../model/kinds.ts';

const words = (text: string): string[] => text.split(/\s+/);
const top = (fields: string): string[] => words(`apiVersion kind metadata ${fields}`);

const TOP_LEVEL: Partial<Record<KindName, string[]>> = {
  EndpointSlice: top('addressType endpoints ports'),
  Secret: top('type data stringData immutable'),
  ConfigMap: top('data binaryData immutable'),
};
const USUAL_TOP_LEVEL = top('spec status');
const METADATA = words(`name namespace labels annotations uid generation resourceVersion creationTimestamp generateName
  selfLink deletionTimestamp deletionGracePeriodSeconds ownerReferences finalizers managedFields clusterName`);
const SERVICE_SPEC = words(`type ports selector clusterIP clusterIPs externalName externalIPs sessionAffinity
  sessionAffinityConfig loadBalancerIP loadBalancerClass loadBalancerSourceRanges externalTrafficPolicy
  internalTrafficPolicy healthCheckNodePort publishNotReadyAddresses ipFamilies ipFamilyPolicy
  allocateLoadBalancerNodePorts trafficDistribution`);
const ENDPOINT = words('addresses conditions targetRef hostname nodeName zone hints deprecatedTopology');

/** By convention, a top-level key that only holds YAML anchors. */
export function isAnchorHolder(field: string): boolean {
  return field.startsWith('x-') || field.startsWith('.');
}

function unknownIn(value: unknown, parent: string, known: readonly string[]): Problem[] {
  if (!isObject(value)) return [];
  return Object.keys(value)
    .filter((field) => !known.includes(field) && !(parent === '' && isAnchorHolder(field)))
    .map((field) => {
      // A name that is like none of ours may come from a newer Kubernetes.
      const hint = suggestion(field, known);
      return { severity: hint ? 'error' : 'warning', field: joinField(parent, field), cause: `unknown field${hint}` };
    });
}

export function unknownFields(kind: KindName, object: JsonObject): Problem[] {
  const endpoints = kind === 'EndpointSlice' && Array.isArray(object.endpoints) ? object.endpoints : [];
  return [
    ...unknownIn(object, '', TOP_LEVEL[kind] ?? USUAL_TOP_LEVEL),
    ...unknownIn(object.metadata, 'metadata', METADATA),
    ...(kind === 'Service' ? unknownIn(object.spec, 'spec', SERVICE_SPEC) : []),
    ...endpoints.flatMap((endpoint, index) => unknownIn(endpoint, `endpoints[${index}]`, ENDPOINT)),
  ];
}
