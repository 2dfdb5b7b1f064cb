// The Kubernetes kinds that Portico reads.

export interface KindInfo {
  /** Empty for the core group. */
  readonly group: string;
  readonly version: string;
  readonly kind: string;
  readonly plural: string;
  readonly scope: 'Namespaced' | 'Cluster';
}

export const APISIX_GROUP = 'apisix.apache.org';

const core = { group: '', version: 'v1', scope: 'Namespaced' } as const;
const networking = { group: 'networking.k8s.io', version: 'v1', scope: 'Namespaced' } as const;
const discovery = { group: 'discovery.k8s.io', version: 'v1', scope: 'Namespaced' } as const;
const apisix = { group: APISIX_GROUP, version: 'v2', scope: 'Namespaced' } as const;

export const KINDS = {
  Ingress: { ...networking, kind: 'Ingress', plural: 'ingresses' },
  IngressClass: { ...networking, kind: 'IngressClass', plural: 'ingressclasses', scope: 'Cluster' },
  Service: { ...core, kind: 'Service', plural: 'services' },
  EndpointSlice: { ...discovery, kind: 'EndpointSlice', plural: 'endpointslices' },
  Secret: { ...core, kind: 'Secret', plural: 'secrets' },
  ConfigMap: { ...core, kind: 'ConfigMap', plural: 'configmaps' },
  Pod: { ...core, kind: 'Pod', plural: 'pods' },
  ApisixRoute: { ...apisix, kind: 'ApisixRoute', plural: 'apisixroutes' },
  ApisixUpstream: { ...apisix, kind: 'ApisixUpstream', plural: 'apisixupstreams' },
  ApisixTls: { ...apisix, kind: 'ApisixTls', plural: 'apisixtlses' },
  ApisixConsumer: { ...apisix, kind: 'ApisixConsumer', plural: 'apisixconsumers' },
  ApisixPluginConfig: { ...apisix, kind: 'ApisixPluginConfig', plural: 'apisixpluginconfigs' },
  ApisixGlobalRule: { ...apisix, kind: 'ApisixGlobalRule', plural: 'apisixglobalrules' },
  ApisixClusterConfig: { ...apisix, kind: 'ApisixClusterConfig', plural: 'apisixclusterconfigs', scope: 'Cluster' },
} as const satisfies Record<string, KindInfo>;

export type KindName = keyof typeof KINDS;

/** A cluster's ConfigMap is read only if it has one of these labels, with any value, or an `--nginx-*` flag is set. */
export const CONFIG_MAP_LABELS = ['portico.dev/proto', 'portico.dev/watch'] as const;

export function isKindName(name: string): name is KindName {
  return Object.hasOwn(KINDS, name);
}

export function apiVersionOf({ group, version }: KindInfo): string {
  return group === '' ? version : `${group}/${version}`;
}
