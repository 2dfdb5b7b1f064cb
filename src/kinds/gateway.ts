// The kinds of Gateway API, and what they need of Kubernetes' own.

import { GATEWAY_GROUP } from '../model/kubernetes/gateway/common.ts';
import { referenceGrantSchema } from '../model/kubernetes/gateway/policies.ts';
import type { Resource } from '../model/resource.ts';
import { PROXY_USERS } from '../translate/apisix-gateway/parameters.ts';
import { gatewayApiOf } from '../translate/core/options.ts';
import { STAGES, type Translator } from '../translate/core/translate.ts';
import { ownsRoute } from '../translate/gateway/attachment.ts';
import { ownsBackendTlsPolicy, translateBackendTlsPolicy } from '../translate/gateway/backend-tls-policy.ts';
import { ownsGateway, translateGateway } from '../translate/gateway/gateway.ts';
import { ownsGatewayClass, translateGatewayClass } from '../translate/gateway/gateway-class.ts';
import { translateHttpRoute } from '../translate/gateway/http-route.ts';
import { ownsListenerSet, SETS_BY_GATEWAY, translateListenerSet } from '../translate/gateway/listener-set.ts';
import { selectsNamespaces } from '../translate/gateway/namespaces.ts';
import { GRANTS_BY_NAMESPACE } from '../translate/gateway/references.ts';
import { translateStreamRoute } from '../translate/gateway/stream-route.ts';
import type { KindDescriptor, Selector, WatchOptions } from './descriptor.ts';
import { ancestorsStatus, parentsStatus } from './status/attachments.ts';
import { gatewayStatus } from './status/gateway.ts';

const v1 = {
  group: GATEWAY_GROUP,
  version: 'v1',
  scope: 'Namespaced',
  mayLack: 'crd-or-rights',
  keep: { spec: true, status: true },
  keepMetadata: 'all',
  selectors: (options: WatchOptions): Selector[] => (gatewayApiOf(options).enabled ? [{}] : []),
} as const;

/** A cluster with no class has no use for these kinds, and is not asked again and again for CRDs that it lacks. */
const afterFirstClass = {
  ...v1,
  selectors: (): Selector[] => [],
  onDemand: { isNeededBy: ({ kind }: Resource): boolean => kind === 'GatewayClass', selectors: v1.selectors },
} as const;

function route(kind: string, olderVersions: string[], translate: Translator['translate']): KindDescriptor {
  const translator = { stage: STAGES.routes, owns: ownsRoute, translate };
  return {
    ...afterFirstClass,
    kind,
    plural: `${kind.toLowerCase()}s`,
    olderVersions,
    role: 'route',
    translator,
    status: parentsStatus,
  };
}

export const GatewayClass: KindDescriptor = {
  ...v1,
  kind: 'GatewayClass',
  plural: 'gatewayclasses',
  scope: 'Cluster',
  olderVersions: ['v1beta1'],
  translator: { stage: STAGES.settings, owns: ownsGatewayClass, translate: translateGatewayClass },
  status: gatewayStatus,
};

export const Gateway: KindDescriptor = {
  ...v1,
  kind: 'Gateway',
  plural: 'gateways',
  role: 'listener',
  indexes: [PROXY_USERS],
  olderVersions: ['v1beta1'],
  translator: { stage: STAGES.upstreams, owns: ownsGateway, translate: translateGateway },
  status: gatewayStatus,
};

export const ListenerSet: KindDescriptor = {
  ...afterFirstClass,
  kind: 'ListenerSet',
  plural: 'listenersets',
  role: 'listener',
  indexes: [SETS_BY_GATEWAY],
  translator: { stage: STAGES.pluginSets, owns: ownsListenerSet, translate: translateListenerSet },
  status: gatewayStatus,
};

export const HTTPRoute = route('HTTPRoute', ['v1beta1'], translateHttpRoute);
export const GRPCRoute = route('GRPCRoute', ['v1alpha2'], translateHttpRoute);
export const TLSRoute = route('TLSRoute', ['v1alpha3', 'v1alpha2'], translateStreamRoute);
export const TCPRoute = route('TCPRoute', ['v1alpha2'], translateStreamRoute);
export const UDPRoute = route('UDPRoute', ['v1alpha2'], translateStreamRoute);

export const ReferenceGrant: KindDescriptor = {
  ...afterFirstClass,
  kind: 'ReferenceGrant',
  plural: 'referencegrants',
  olderVersions: ['v1beta1', 'v1alpha2'],
  indexes: [GRANTS_BY_NAMESPACE],
  // Only to report the mistakes that an API server would have refused.
  translator: {
    stage: STAGES.settings,
    owns: (_, { options }) => options.fromFiles,
    translate: (job) => void job.spec(referenceGrantSchema),
  },
};

export const BackendTLSPolicy: KindDescriptor = {
  ...afterFirstClass,
  kind: 'BackendTLSPolicy',
  plural: 'backendtlspolicies',
  olderVersions: ['v1alpha3'],
  translator: { stage: STAGES.settings, owns: ownsBackendTlsPolicy, translate: translateBackendTlsPolicy },
  status: ancestorsStatus,
};

export const Namespace: KindDescriptor = {
  group: '',
  version: 'v1',
  kind: 'Namespace',
  plural: 'namespaces',
  scope: 'Cluster',
  mayLack: 'crd-or-rights',
  keep: {},
  keepMetadata: 'labels',
  selectors: () => [],
  onDemand: { isNeededBy: selectsNamespaces, selectors: () => [{}] },
};
