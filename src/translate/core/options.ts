// The flags that bear on translation.
import type { DiscoverySettings } from '../../model/discovery.ts';

export interface ObjectName {
  namespace: string;
  name: string;
}

export interface TranslationOptions extends NginxOptions {
  ingressClasses: readonly string[];
  fromFiles: boolean;
  tenancy: 'open' | 'strict';
  /** The namespace that Portico runs in. */
  ownNamespace?: string;
  /** The traffic listeners by their flags, where they are known. */
  listeners?: readonly { flag: string; port: number }[];
  /** The TCP ports of the status, control, admin and webhook servers. */
  reservedPorts?: readonly number[];
  defaultSslCertificate?: ObjectName | undefined;
  publishService?: ObjectName | undefined;
  publishAddresses?: readonly string[];
  /** Read it with `gatewayApiOf`. */
  gatewayApi?: GatewayApiOptions;
  /** The variables that secret managers and certificates may name, besides those that plugins may. */
  secretEnv?: readonly string[];
  discovery?: DiscoverySettings | undefined;
  /** Read these with `isGranted`. */
  tenantSecrets?: readonly string[];
  tenantDiscovery?: readonly string[];
  /** Those that stream routes may name. All, if absent. */
  xrpcProtocols?: readonly string[];
}

/** The `--nginx-*` flags, and those that have ingress-nginx's own names. */
export interface NginxOptions {
  nginxClasses?: readonly string[];
  nginxWaivers?: readonly string[];
  nginxConfigMap?: ObjectName | undefined;
  nginxTcpServices?: ObjectName | undefined;
  nginxUdpServices?: ObjectName | undefined;
  defaultBackendService?: ObjectName | undefined;
  watchIngressWithoutClass?: boolean;
  /** With no slash. */
  annotationsPrefix?: string | undefined;
}

/** An annotation can name any ConfigMap, and those carry none of Portico's labels. */
export function readsConfigMaps(options: NginxOptions): boolean {
  const { nginxClasses = [], nginxConfigMap, nginxTcpServices, nginxUdpServices } = options;
  return nginxClasses.length > 0 || (nginxConfigMap ?? nginxTcpServices ?? nginxUdpServices) !== undefined;
}

export const GATEWAY_MODES = ['dedicated', 'namespaced', 'shared'] as const;
export const SERVICE_TYPES = ['LoadBalancer', 'NodePort', 'ClusterIP'] as const;

export type ServiceProtocol = 'TCP' | 'UDP';

/** A port of a Service, and the container's port that it leads to. */
export interface PortMapping {
  port: number;
  protocol: ServiceProtocol;
  targetPort: number;
}

/** The `--gateway-*` flags. */
export interface GatewayApiOptions {
  enabled: boolean;
  controllerNames: readonly string[];
  mode: (typeof GATEWAY_MODES)[number];
  /** Tells this installation's Services from another's, and starts their names. */
  instance: string;
  /** Of Portico's shared Service, besides 80 and 443. */
  sharedPorts: readonly PortMapping[];
  serviceType: (typeof SERVICE_TYPES)[number];
  /** How `spec.addresses` reaches the Service. */
  staticAddresses: 'load-balancer-ip' | 'external-ips' | 'off';
  /** Prefixes of the labels and annotations that `spec.infrastructure` may set. Empty: any, unless tenancy is strict. */
  allowedMetadata: readonly string[];
  maxGatewaysPerNamespace: number;
  maxPortsPerNamespace: number;
}

export const DEFAULT_GATEWAY_API: GatewayApiOptions = {
  enabled: true,
  controllerNames: ['portico.dev/gateway-controller'],
  mode: 'dedicated',
  instance: 'portico',
  sharedPorts: [],
  serviceType: 'LoadBalancer',
  staticAddresses: 'load-balancer-ip',
  allowedMetadata: [],
  maxGatewaysPerNamespace: 32,
  maxPortsPerNamespace: 256,
};

export const gatewayApiOf = ({ gatewayApi }: Pick<TranslationOptions, 'gatewayApi'>): GatewayApiOptions =>
  gatewayApi ?? DEFAULT_GATEWAY_API;
