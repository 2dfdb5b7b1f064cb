// APISIX's `apisix.apache.org/v1alpha1` kinds, which extend Gateway API and Ingress.
import { gatewayConsumerSchema, gatewayProxySchema, pluginConfigSchema } from '../model/kubernetes/apisix-gateway.ts';
import {
  backendTrafficPolicySchema,
  httpRoutePolicySchema,
  l4RoutePolicySchema,
} from '../model/kubernetes/apisix-policies.ts';
import { consumerTranslator } from '../translate/apisix-gateway/consumer.ts';
import { type GatewayTest, gatewayProxyTranslator } from '../translate/apisix-gateway/gateway-proxy.ts';
import { translateL4RoutePolicy, translatePluginConfig } from '../translate/apisix-gateway/plugin-sets.ts';
import { translateHttpRoutePolicy } from '../translate/apisix-gateway/route-policy.ts';
import { translateBackendTrafficPolicy } from '../translate/apisix-gateway/traffic-policy.ts';
import { STAGES } from '../translate/core/translate.ts';
import { policyTranslator } from '../translate/gateway/extension-policies.ts';
import { ownsGateway } from '../translate/gateway/gateway.ts';
import { isGranted } from '../translate/gateway/references.ts';
import { APISIX_GROUP } from './apisix.ts';
import type { KindDescriptor } from './descriptor.ts';
import { ancestorsStatus } from './status/attachments.ts';
import { conditionsStatus } from './status/conditions.ts';

const v1alpha1 = {
  group: APISIX_GROUP,
  version: 'v1alpha1',
  scope: 'Namespaced',
  mayLack: 'crd-or-rights',
  keep: { spec: true, status: true },
  keepMetadata: 'all',
} as const;

const TARGET_COLUMNS = [{ name: 'Target', jsonPath: '.spec.targetRefs[*].name' }];
const isOurGateway: GatewayTest = (gateway, environment) => ownsGateway(gateway, environment) === true;

export const GatewayProxy: KindDescriptor = {
  ...v1alpha1,
  kind: 'GatewayProxy',
  plural: 'gatewayproxies',
  role: 'global-rule',
  translator: gatewayProxyTranslator(isOurGateway),
  status: conditionsStatus,
  mayLackStatus: true,
  crd: { spec: gatewayProxySchema },
};

export const PluginConfig: KindDescriptor = {
  ...v1alpha1,
  kind: 'PluginConfig',
  plural: 'pluginconfigs',
  translator: { stage: STAGES.pluginSets, owns: () => true, translate: translatePluginConfig },
  status: conditionsStatus,
  mayLackStatus: true,
  crd: { spec: pluginConfigSchema },
};

export const Consumer: KindDescriptor = {
  ...v1alpha1,
  kind: 'Consumer',
  plural: 'consumers',
  role: 'consumer',
  translator: consumerTranslator(isOurGateway, (job, secret) => isGranted(job, 'Secret', secret, APISIX_GROUP)),
  status: conditionsStatus,
  crd: { spec: gatewayConsumerSchema, columns: [{ name: 'Gateway', jsonPath: '.spec.gatewayRef.name' }] },
};

export const BackendTrafficPolicy: KindDescriptor = {
  ...v1alpha1,
  kind: 'BackendTrafficPolicy',
  plural: 'backendtrafficpolicies',
  translator: policyTranslator(STAGES.settings, translateBackendTrafficPolicy),
  status: ancestorsStatus,
  crd: { spec: backendTrafficPolicySchema, columns: TARGET_COLUMNS },
};

export const HTTPRoutePolicy: KindDescriptor = {
  ...v1alpha1,
  kind: 'HTTPRoutePolicy',
  plural: 'httproutepolicies',
  translator: policyTranslator(STAGES.consumers, translateHttpRoutePolicy),
  status: ancestorsStatus,
  crd: { spec: httpRoutePolicySchema, columns: TARGET_COLUMNS },
};

export const L4RoutePolicy: KindDescriptor = {
  ...v1alpha1,
  kind: 'L4RoutePolicy',
  plural: 'l4routepolicies',
  translator: policyTranslator(STAGES.consumers, translateL4RoutePolicy),
  status: ancestorsStatus,
  crd: { spec: l4RoutePolicySchema, columns: TARGET_COLUMNS },
};
