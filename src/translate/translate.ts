import { messageOf } from '../base/json.ts';
import type { EntityKind } from '../model/entity.ts';
import type { CustomKind } from '../model/kubernetes/custom-resources.ts';
import { type Resource, STANDALONE } from '../model/resource.ts';
import { translateApisixConsumer } from './apisix/consumer.ts';
import {
  translateApisixClusterConfig,
  translateApisixGlobalRule,
  translateApisixPluginConfig,
} from './apisix/plugin-sets.ts';
import { translateApisixRoute } from './apisix/route.ts';
import { translateApisixTls } from './apisix/tls.ts';
import { translateApisixUpstream } from './apisix/upstream.ts';
import { translateDefaultCertificate } from './core/certificates/default.ts';
import { type Classes, isOfOurClass } from './core/classes.ts';
import type { Environment } from './core/environment.ts';
import { failClosed } from './core/fail-closed.ts';
import { Translation } from './core/translation.ts';
import { translateIngressInDialect } from './ingress/choose.ts';
import { isNginxConfigMap, translateNginxConfigMap } from './ingress/nginx/config-maps.ts';
import {
  translateConsumer,
  translateConsumerGroup,
  translateCredential,
  translateGlobalRule,
  translatePluginConfig,
  translatePluginMetadata,
} from './standalone/plugin-holders.ts';
import { holdsProtos, translateProtos, translateStandaloneProto } from './standalone/protos.ts';
import { translateRoute, translateService, translateStreamRoute } from './standalone/routes.ts';
import { translateSsl } from './standalone/ssl.ts';
import { translateUpstream } from './standalone/upstream.ts';

type Translator = (job: Translation) => void;

/** An object asks only about kinds of an earlier stage, so translating stage by stage does each object once. */
const STAGES = [
  {
    ssls: translateSsl,
    Flag: translateDefaultCertificate,
    protos: translateStandaloneProto,
    ConfigMap: (job) => (isNginxConfigMap(job.resource, job.options) ? translateNginxConfigMap : translateProtos)(job),
    ApisixUpstream: translateApisixUpstream,
  },
  { upstreams: translateUpstream },
  {
    services: translateService,
    plugin_configs: translatePluginConfig,
    consumer_groups: translateConsumerGroup,
    ApisixPluginConfig: translateApisixPluginConfig,
  },
  { consumers: translateConsumer, ApisixConsumer: translateApisixConsumer },
  {
    credentials: translateCredential,
    global_rules: translateGlobalRule,
    plugin_metadata: translatePluginMetadata,
    routes: translateRoute,
    stream_routes: translateStreamRoute,
    ApisixClusterConfig: translateApisixClusterConfig,
    ApisixGlobalRule: translateApisixGlobalRule,
    ApisixRoute: translateApisixRoute,
    ApisixTls: translateApisixTls,
    Ingress: translateIngressInDialect,
  },
] satisfies Partial<Record<EntityKind | CustomKind | 'Ingress' | 'ConfigMap' | 'Flag', Translator>>[];

export const STAGE_COUNT = STAGES.length;

const BY_KIND = new Map<string, { stage: number; translator: Translator }>(
  STAGES.flatMap((kinds, stage) => Object.entries(kinds).map(([kind, translator]) => [kind, { stage, translator }])),
);

/** Nothing for a kind that is only referred to. */
export function stageOf(kind: string): number | undefined {
  return BY_KIND.get(kind)?.stage;
}

export function isOurs(resource: Resource, classes: Classes): boolean {
  if (resource.kind === 'ConfigMap') return holdsProtos(resource) || isNginxConfigMap(resource, classes.nginx);
  return BY_KIND.has(resource.kind) && isOfOurClass(resource, classes);
}

function hasUsableName({ apiVersion, kind, metadata }: Resource): boolean {
  const name =
    apiVersion === STANDALONE && kind === 'credentials' ? metadata.name.replace('/credentials/', '') : metadata.name;
  return !name.includes('/') && !metadata.namespace.includes('/');
}

/** Never throws. If the object is rejected, its broken parts come out closed. */
export function translate(resource: Resource, environment: Environment): Translation {
  const job = new Translation(resource, environment);
  if (resource.unreadable !== undefined) job.error('', resource.unreadable);
  try {
    if (hasUsableName(resource)) BY_KIND.get(resource.kind)?.translator(job);
    else job.error(resource.apiVersion === STANDALONE ? 'id' : 'metadata', 'must not hold a slash in a name');
  } catch (error) {
    job.error('', `could not be translated: ${messageOf(error)}`);
  }
  if (job.rejection) failClosed(job);
  return job;
}
