// The items of APISIX's standalone documents and Admin API. They have no class, and so are always ours.

import type { EntityKind } from '../model/entity.ts';
import { translateDefaultCertificate } from '../translate/core/certificates/default.ts';
import { STAGES, type Translator } from '../translate/core/translate.ts';
import { DEFAULT_BACKEND_FLAG, translateDefaultBackend } from '../translate/ingress/nginx/default-backend.ts';
import { translateCostDecoration } from '../translate/standalone/cost-decorations.ts';
import {
  translateConsumer,
  translateConsumerGroup,
  translateCredential,
  translateGlobalRule,
  translatePluginConfig,
  translatePluginMetadata,
} from '../translate/standalone/plugin-holders.ts';
import { translateStandaloneProto } from '../translate/standalone/protos.ts';
import { translateRoute, translateService, translateStreamRoute } from '../translate/standalone/routes.ts';
import { translateSecretManager } from '../translate/standalone/secret-manager.ts';
import { translateSsl } from '../translate/standalone/ssl.ts';
import { translateUpstream } from '../translate/standalone/upstream.ts';
import type { KindBehaviour } from './descriptor.ts';

function item(stage: number, translate: Translator['translate'], role?: KindBehaviour['role']): KindBehaviour {
  return { role, translator: { stage, owns: () => true, translate } };
}

export const STANDALONE_KINDS = {
  secrets: item(STAGES.settings, translateSecretManager),
  ssls: item(STAGES.settings, translateSsl, 'certificate'),
  protos: item(STAGES.settings, translateStandaloneProto),
  upstreams: item(STAGES.upstreams, translateUpstream, 'upstream'),
  services: item(STAGES.pluginSets, translateService),
  plugin_configs: item(STAGES.pluginSets, translatePluginConfig),
  consumer_groups: item(STAGES.pluginSets, translateConsumerGroup),
  consumers: item(STAGES.consumers, translateConsumer, 'consumer'),
  credentials: item(STAGES.routes, translateCredential),
  graphql_cost_decorations: item(STAGES.routes, translateCostDecoration),
  global_rules: item(STAGES.routes, translateGlobalRule, 'global-rule'),
  plugin_metadata: item(STAGES.routes, translatePluginMetadata),
  routes: item(STAGES.routes, translateRoute, 'route'),
  stream_routes: item(STAGES.routes, translateStreamRoute, 'route'),
  /** A flag that names an object, and so is translated like an item. */
  Flag: item(STAGES.settings, (job) =>
    job.origin.name === DEFAULT_BACKEND_FLAG.metadata.name
      ? translateDefaultBackend(job)
      : translateDefaultCertificate(job),
  ),
} satisfies Partial<Record<EntityKind | 'Flag', KindBehaviour>>;
