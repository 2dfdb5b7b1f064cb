// APISIX's `apisix.apache.org/v2` kinds.
import { apisixConsumerSchema } from '../model/kubernetes/apisix-consumer.ts';
import {
  apisixClusterConfigSchema,
  apisixGlobalRuleSchema,
  apisixPluginConfigSchema,
} from '../model/kubernetes/apisix-plugin-sets.ts';
import { apisixRouteSchema } from '../model/kubernetes/apisix-route.ts';
import { apisixTlsSchema } from '../model/kubernetes/apisix-tls.ts';
import { apisixUpstreamSchema } from '../model/kubernetes/apisix-upstream.ts';
import { translateApisixConsumer } from '../translate/apisix/consumer.ts';
import {
  translateApisixClusterConfig,
  translateApisixGlobalRule,
  translateApisixPluginConfig,
} from '../translate/apisix/plugin-sets.ts';
import { translateApisixRoute } from '../translate/apisix/route.ts';
import { translateApisixTls } from '../translate/apisix/tls.ts';
import { translateApisixUpstream } from '../translate/apisix/upstream.ts';
import { ownsByClass as owns } from '../translate/core/classes.ts';
import { STAGES } from '../translate/core/translate.ts';
import type { KindDescriptor } from './descriptor.ts';
import { conditionsStatus } from './status/conditions.ts';

export const APISIX_GROUP = 'apisix.apache.org';

const v2 = {
  group: APISIX_GROUP,
  version: 'v2',
  scope: 'Namespaced',
  mayLack: 'crd',
  keep: { spec: true, status: { conditions: true } },
  keepMetadata: 'all',
  status: conditionsStatus,
} as const;

export const ApisixRoute: KindDescriptor = {
  ...v2,
  kind: 'ApisixRoute',
  plural: 'apisixroutes',
  role: 'route',
  translator: { stage: STAGES.routes, owns, translate: translateApisixRoute },
  crd: {
    spec: apisixRouteSchema,
    shortName: 'ar',
    columns: [
      { name: 'Hosts', jsonPath: '.spec.http[*].match.hosts' },
      { name: 'Paths', jsonPath: '.spec.http[*].match.paths' },
      { name: 'Service', jsonPath: '.spec.http[*].backends[*].serviceName', isWide: true },
      { name: 'Stream port', jsonPath: '.spec.stream[*].match.ingressPort', isWide: true },
    ],
  },
};

export const ApisixUpstream: KindDescriptor = {
  ...v2,
  kind: 'ApisixUpstream',
  plural: 'apisixupstreams',
  role: 'upstream',
  translator: { stage: STAGES.settings, owns, translate: translateApisixUpstream },
  crd: {
    spec: apisixUpstreamSchema,
    shortName: 'au',
    columns: [
      { name: 'Scheme', jsonPath: '.spec.scheme' },
      { name: 'Balancer', jsonPath: '.spec.loadbalancer.type' },
    ],
  },
};

export const ApisixTls: KindDescriptor = {
  ...v2,
  kind: 'ApisixTls',
  plural: 'apisixtlses',
  role: 'certificate',
  translator: { stage: STAGES.routes, owns, translate: translateApisixTls },
  crd: {
    spec: apisixTlsSchema,
    shortName: 'atls',
    columns: [
      { name: 'Hosts', jsonPath: '.spec.hosts' },
      { name: 'Secret', jsonPath: '.spec.secret.name' },
      { name: 'Client CA', jsonPath: '.spec.client.caSecret.name', isWide: true },
    ],
  },
};

export const ApisixConsumer: KindDescriptor = {
  ...v2,
  kind: 'ApisixConsumer',
  plural: 'apisixconsumers',
  role: 'consumer',
  translator: { stage: STAGES.consumers, owns, translate: translateApisixConsumer },
  crd: { spec: apisixConsumerSchema, shortName: 'ac' },
};

export const ApisixPluginConfig: KindDescriptor = {
  ...v2,
  kind: 'ApisixPluginConfig',
  plural: 'apisixpluginconfigs',
  translator: { stage: STAGES.pluginSets, owns, translate: translateApisixPluginConfig },
  crd: { spec: apisixPluginConfigSchema, shortName: 'apc' },
};

export const ApisixGlobalRule: KindDescriptor = {
  ...v2,
  kind: 'ApisixGlobalRule',
  plural: 'apisixglobalrules',
  role: 'global-rule',
  translator: { stage: STAGES.routes, owns, translate: translateApisixGlobalRule },
  crd: { spec: apisixGlobalRuleSchema, shortName: 'agr' },
};

export const ApisixClusterConfig: KindDescriptor = {
  ...v2,
  kind: 'ApisixClusterConfig',
  plural: 'apisixclusterconfigs',
  scope: 'Cluster',
  translator: { stage: STAGES.routes, owns, translate: translateApisixClusterConfig },
  crd: { spec: apisixClusterConfigSchema, shortName: 'acc' },
};
