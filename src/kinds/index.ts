// Every kind that Portico reads. No two share a name, whatever their groups.

import {
  ApisixClusterConfig,
  ApisixConsumer,
  ApisixGlobalRule,
  ApisixPluginConfig,
  ApisixRoute,
  ApisixTls,
  ApisixUpstream,
} from './apisix.ts';
import {
  BackendTrafficPolicy,
  Consumer,
  GatewayProxy,
  HTTPRoutePolicy,
  L4RoutePolicy,
  PluginConfig,
} from './apisix-gateway.ts';
import { ConfigMap, EndpointSlice, Pod, Service } from './core.ts';
import type { KindBehaviour, KindDescriptor } from './descriptor.ts';
import {
  BackendTLSPolicy,
  Gateway,
  GatewayClass,
  GRPCRoute,
  HTTPRoute,
  ListenerSet,
  Namespace,
  ReferenceGrant,
  TCPRoute,
  TLSRoute,
  UDPRoute,
} from './gateway.ts';
import { Ingress, IngressClass } from './ingress.ts';
import { Secret } from './secret.ts';
import { STANDALONE_KINDS } from './standalone.ts';

export const KINDS = {
  Ingress,
  IngressClass,
  Service,
  EndpointSlice,
  Secret,
  ConfigMap,
  Pod,
  ApisixRoute,
  ApisixUpstream,
  ApisixTls,
  ApisixConsumer,
  ApisixPluginConfig,
  ApisixGlobalRule,
  ApisixClusterConfig,
  GatewayClass,
  Gateway,
  ListenerSet,
  HTTPRoute,
  GRPCRoute,
  TLSRoute,
  TCPRoute,
  UDPRoute,
  ReferenceGrant,
  BackendTLSPolicy,
  Namespace,
  GatewayProxy,
  PluginConfig,
  Consumer,
  BackendTrafficPolicy,
  HTTPRoutePolicy,
  L4RoutePolicy,
};

const DESCRIPTORS = new Map(Object.entries(KINDS));
const BEHAVIOURS = new Map<string, KindBehaviour>([...DESCRIPTORS, ...Object.entries(STANDALONE_KINDS)]);

/** Of a Kubernetes kind. */
export const descriptorOf = (kind: string): KindDescriptor | undefined => DESCRIPTORS.get(kind);

/** Of a Kubernetes kind or a standalone item. */
export const behaviourOf = (kind: string): KindBehaviour | undefined => BEHAVIOURS.get(kind);
