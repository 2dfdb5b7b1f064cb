// The Services that a Gateway gets, and the patch that brings a live one in line.
import { isDeepStrictEqual } from 'node:util';
import { isObject, type JsonObject } from '../../base/json.ts';
import type { KubeObject } from '../../kube/client.ts';
import type { ServiceDefaults } from '../../model/kubernetes/gateway-service.ts';
import type { Resource } from '../../model/resource.ts';
import type { GatewayApiOptions, PortMapping } from '../../translate/core/options.ts';
import { itemsOf, member } from '../../translate/core/values.ts';
import type { WantedService } from '../../translate/gateway/placement-types.ts';
import {
  type Installation,
  RECORD_ANNOTATION,
  recordAnnotation,
  serviceNameOf,
} from '../../translate/gateway/service-record.ts';

export const INSTANCE_LABEL = 'portico.dev/gateway-instance';
/** The keys that Portico has set, so that it removes no label or annotation of another's. */
const KEYS_ANNOTATION = 'portico.dev/managed-keys';
const LONGEST_LABEL = 63;

export interface ServiceOptions extends Installation, Pick<GatewayApiOptions, 'serviceType' | 'staticAddresses'> {
  serviceDefaults: ServiceDefaults;
  podSelector: Record<string, string>;
}

export interface ServiceManifest extends JsonObject {
  metadata: {
    namespace: string;
    name: string;
    labels: Record<string, string>;
    annotations: Record<string, string>;
    ownerReferences: JsonObject[];
  };
  /** `null` is a field that must be absent. */
  spec: JsonObject;
}

export interface ServiceShape {
  namespace: string;
  ports: readonly PortMapping[];
  /** Clients reach it. Otherwise it only records the ports, and gives the endpoints for the one that they reach. */
  isExposed: boolean;
  /** Kubernetes deletes it with this object, even while Portico is away. */
  owner: Resource | undefined;
}

export function ownerReference({ apiVersion, kind, metadata: { name, uid } }: Resource): JsonObject {
  return { apiVersion, kind, name, uid };
}

function exposure(
  { serviceType: type, staticAddresses, serviceDefaults }: ServiceOptions,
  addresses: string[],
): JsonObject {
  const { externalTrafficPolicy = 'Cluster', loadBalancerClass, loadBalancerSourceRanges } = serviceDefaults;
  return {
    type,
    ...(type !== 'ClusterIP' && { externalTrafficPolicy }),
    ...(staticAddresses === 'external-ips' && addresses.length > 0 && { externalIPs: addresses }),
    ...(type === 'LoadBalancer' && {
      loadBalancerIP: (staticAddresses === 'load-balancer-ip' && addresses[0]) || null,
      loadBalancerSourceRanges: loadBalancerSourceRanges?.length ? loadBalancerSourceRanges : null,
      // A cloud's webhook may set one, which can then never change.
      ...(loadBalancerClass && { loadBalancerClass }),
    }),
  };
}

export function serviceManifest(options: ServiceOptions, wanted: WantedService, shape: ServiceShape): ServiceManifest {
  const { gateway } = wanted;
  const { serviceDefaults: defaults, podSelector, home } = options;
  const labels = shape.isExposed ? { ...defaults.labels, ...wanted.labels } : {};
  const annotations = shape.isExposed ? { ...defaults.annotations, ...wanted.annotations } : {};
  const keys = [...new Set([...Object.keys(labels), ...Object.keys(annotations)])].sort();
  return {
    metadata: {
      namespace: shape.namespace,
      name: serviceNameOf(options, gateway),
      labels: {
        ...labels,
        [INSTANCE_LABEL]: options.instance,
        'portico.dev/gateway-namespace': gateway.namespace,
        'gateway.networking.k8s.io/gateway-name': gateway.name.slice(0, LONGEST_LABEL).replace(/[.-]+$/, ''),
      },
      annotations: {
        ...annotations,
        [RECORD_ANNOTATION]: recordAnnotation(options, gateway),
        [KEYS_ANNOTATION]: keys.join(','),
      },
      ownerReferences: shape.owner ? [ownerReference(shape.owner)] : [],
    },
    spec: {
      type: 'ClusterIP',
      externalIPs: null,
      loadBalancerIP: null,
      loadBalancerSourceRanges: null,
      ...(shape.isExposed && exposure(options, wanted.addresses)),
      ...(defaults.ipFamilyPolicy && { ipFamilyPolicy: defaults.ipFamilyPolicy }),
      // A selector cannot reach into another namespace.
      selector: shape.namespace === home ? podSelector : null,
      ports: shape.ports.map((port) => ({ name: `${port.protocol.toLowerCase()}-${port.port}`, ...port })),
    },
  };
}

/** A merge patch of the members that differ. */
function differences(live: unknown, wanted: JsonObject, removed: readonly string[] = []): JsonObject {
  const entries = Object.entries({ ...Object.fromEntries(removed.map((key) => [key, null])), ...wanted });
  return Object.fromEntries(entries.filter(([key, value]) => !isDeepStrictEqual(member(live, key) ?? null, value)));
}

/** Nothing if the Service is as it should be. The API server keeps the node port of a port whose name stays. */
export function servicePatch(live: KubeObject, { metadata, spec }: ServiceManifest): JsonObject | undefined {
  const earlierKeys = live.metadata.annotations?.[KEYS_ANNOTATION]?.split(',') ?? [];
  const labels = differences(live.metadata.labels, metadata.labels, earlierKeys);
  const annotations = differences(live.metadata.annotations, metadata.annotations, earlierKeys);
  const liveSpec = isObject(live.spec) ? live.spec : {};
  const ports = itemsOf(liveSpec.ports)
    .filter(isObject)
    .map(({ nodePort: _, ...port }) => port);
  const changes = differences({ ...liveSpec, ports }, spec);
  if (isObject(changes.selector))
    changes.selector = differences(liveSpec.selector, changes.selector, Object.keys(liveSpec.selector ?? {}));
  const { ownerReferences } = metadata;
  const hasOwners = isDeepStrictEqual(live.metadata.ownerReferences ?? [], ownerReferences);
  if (hasOwners && [labels, annotations, changes].every((one) => Object.keys(one).length === 0)) return undefined;
  const { resourceVersion } = live.metadata;
  return { metadata: { resourceVersion, labels, annotations, ownerReferences }, spec: changes };
}
