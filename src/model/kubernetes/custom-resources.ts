import type { Schema } from '../../base/schema.ts';
import { apisixConsumerSchema } from './apisix-consumer.ts';
import { apisixClusterConfigSchema, apisixGlobalRuleSchema, apisixPluginConfigSchema } from './apisix-plugin-sets.ts';
import { apisixRouteSchema } from './apisix-route.ts';
import { apisixTlsSchema } from './apisix-tls.ts';
import { apisixUpstreamSchema } from './apisix-upstream.ts';

/** The schema of `spec`, for each kind of apisix.apache.org/v2. */
export const CUSTOM_RESOURCE_SCHEMAS = {
  ApisixRoute: apisixRouteSchema,
  ApisixUpstream: apisixUpstreamSchema,
  ApisixTls: apisixTlsSchema,
  ApisixConsumer: apisixConsumerSchema,
  ApisixPluginConfig: apisixPluginConfigSchema,
  ApisixGlobalRule: apisixGlobalRuleSchema,
  ApisixClusterConfig: apisixClusterConfigSchema,
} as const satisfies Record<string, Schema>;

export type CustomKind = keyof typeof CUSTOM_RESOURCE_SCHEMAS;

export function isCustomKind(kind: string): kind is CustomKind {
  return Object.hasOwn(CUSTOM_RESOURCE_SCHEMAS, kind);
}
