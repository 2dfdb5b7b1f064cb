// The kinds of Kubernetes itself that routes refer to.

import { SLICES_BY_SERVICE } from '../translate/core/backends/endpoints.ts';
import { STAGES } from '../translate/core/translate.ts';
import { SERVICES_BY_ADDRESS } from '../translate/gateway/addresses.ts';
import { CA_KEY, namesAuthorities } from '../translate/gateway/references.ts';
import { RECORD_ANNOTATION, SERVICE_RECORDS } from '../translate/gateway/service-record.ts';
import { isNginxConfigMap, translateNginxConfigMap } from '../translate/ingress/nginx/config-maps.ts';
import { holdsProtos, translateProtos } from '../translate/standalone/protos.ts';
import type { KindDescriptor } from './descriptor.ts';
import { normaliseTextMap } from './text-map.ts';

const core = { group: '', version: 'v1', scope: 'Namespaced', keepMetadata: 'identity' } as const;

const words = (text: string): string[] => text.split(/\s+/);
const SERVICE_SPEC = words(`type ports selector clusterIP clusterIPs externalName externalIPs sessionAffinity
  sessionAffinityConfig loadBalancerIP loadBalancerClass loadBalancerSourceRanges externalTrafficPolicy
  internalTrafficPolicy healthCheckNodePort publishNotReadyAddresses ipFamilies ipFamilyPolicy
  allocateLoadBalancerNodePorts trafficDistribution`);
const ENDPOINT = words('addresses conditions targetRef hostname nodeName zone hints deprecatedTopology');

/** A cluster's ConfigMap is read only if it has one of these labels, with any value, or an `--nginx-*` flag is set. */
const CONFIG_MAP_LABELS = ['portico.dev/proto', 'portico.dev/watch'];

export const Service: KindDescriptor = {
  ...core,
  kind: 'Service',
  plural: 'services',
  keep: {
    spec: {
      type: true,
      ports: true,
      clusterIP: true,
      clusterIPs: true,
      ipFamilies: true,
      externalName: true,
      externalIPs: true,
    },
    status: { loadBalancer: true },
  },
  keepAnnotation: RECORD_ANNOTATION,
  indexes: [SERVICE_RECORDS, SERVICES_BY_ADDRESS],
  inFiles: { fields: { spec: SERVICE_SPEC } },
};

export const EndpointSlice: KindDescriptor = {
  ...core,
  group: 'discovery.k8s.io',
  kind: 'EndpointSlice',
  plural: 'endpointslices',
  keep: {
    addressType: true,
    ports: true,
    endpoints: {
      addresses: true,
      conditions: true,
      nodeName: true,
      targetRef: { kind: true, name: true, namespace: true },
    },
  },
  indexes: [SLICES_BY_SERVICE],
  inFiles: { fields: { '': words('addressType endpoints ports'), endpoints: ENDPOINT } },
};

export const ConfigMap: KindDescriptor = {
  ...core,
  kind: 'ConfigMap',
  plural: 'configmaps',
  keep: { data: true, binaryData: true },
  // A selector has no "or", so each label has a watch, which leaves out what the earlier ones select.
  selectors: ({ allConfigMaps }) =>
    allConfigMaps
      ? [{}]
      : CONFIG_MAP_LABELS.map((label, index) => ({
          labelSelector: [label, ...CONFIG_MAP_LABELS.slice(0, index).map((earlier) => `!${earlier}`)].join(','),
        })),
  // Gateway API's authorities are in ConfigMaps with no label of ours. Nothing else of those is kept.
  onDemand: {
    isNeededBy: namesAuthorities,
    selectors: ({ allConfigMaps }) =>
      allConfigMaps ? [] : [{ labelSelector: CONFIG_MAP_LABELS.map((label) => `!${label}`).join(',') }],
    keep: { data: { [CA_KEY]: true } },
  },
  translator: {
    stage: STAGES.settings,
    owns: (resource, { options }) => holdsProtos(resource) || isNginxConfigMap(resource, options),
    translate: (job) => (isNginxConfigMap(job.resource, job.options) ? translateNginxConfigMap : translateProtos)(job),
  },
  inFiles: {
    fields: { '': words('data binaryData immutable') },
    normalise: ({ data }) => normaliseTextMap(data, 'data', false),
  },
};

/** Pods are many and change often, so they are watched only where a subset needs their labels. */
export const Pod: KindDescriptor = {
  ...core,
  kind: 'Pod',
  plural: 'pods',
  keep: {},
  keepMetadata: 'labels',
  selectors: () => [],
};
