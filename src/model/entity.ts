// The model: every object that the engine serves, and the changes that keep it current.

import type { JsonObject } from '../base/json.ts';
import type { Schema, Written } from '../base/schema.ts';
import { type Consumer, type Credential, consumerSchema, credentialSchema } from './consumer.ts';
import { type CostDecoration, costDecorationSchema } from './cost-decoration.ts';
import { descriptiveFields } from './fields.ts';
import type { GroupScoped, Listener } from './listener.ts';
import { type PluginSet, pluginSetSchema } from './plugin-set.ts';
import { type Route, routeSchema, type Service, type StreamRoute, serviceSchema, streamRouteSchema } from './route.ts';
import { MANAGER_SCHEMAS } from './secret-manager.ts';
import type { ServerSettings } from './server-settings.ts';
import { type Ssl, sslSchema } from './ssl.ts';
import { type Upstream, upstreamSchema } from './upstream.ts';

const protoSchema = {
  type: 'object',
  properties: { ...descriptiveFields, content: { type: 'string', minLength: 1, maxLength: 1024 * 1024 } },
  required: ['content'],
  additionalProperties: false,
} as const;

interface EntityValues {
  routes: Route;
  services: Service;
  upstreams: Upstream;
  consumers: Consumer;
  credentials: Credential;
  graphql_cost_decorations: CostDecoration;
  consumer_groups: PluginSet;
  plugin_configs: PluginSet;
  global_rules: PluginSet & GroupScoped;
  /** Its id is the plugin's name. */
  plugin_metadata: JsonObject;
  ssls: Ssl;
  stream_routes: StreamRoute;
  protos: Written<typeof protoSchema>;
  /** A secret manager as it is written. Only translation reads one. */
  secrets: JsonObject;
  listeners: Listener;
  server_settings: ServerSettings;
}

export type EntityKind = keyof EntityValues;

/** The kinds of the Admin API and of standalone files. */
export type WritableKind = Exclude<EntityKind, 'listeners' | 'server_settings'>;

/** What a user may write for each kind. */
export const ENTITY_SCHEMAS = {
  routes: routeSchema,
  services: serviceSchema,
  upstreams: upstreamSchema,
  consumers: consumerSchema,
  credentials: credentialSchema,
  graphql_cost_decorations: costDecorationSchema,
  consumer_groups: pluginSetSchema,
  plugin_configs: pluginSetSchema,
  global_rules: pluginSetSchema,
  plugin_metadata: { type: 'object' },
  ssls: sslSchema,
  stream_routes: streamRouteSchema,
  protos: protoSchema,
  secrets: { type: 'object', anyOf: [MANAGER_SCHEMAS.vault, MANAGER_SCHEMAS.aws, MANAGER_SCHEMAS.gcp] },
} as const satisfies Record<WritableKind, Schema>;

/** The kinds that live under an object of another kind, with an id of the form `PARENT/KIND/NAME`. */
export const PARENT_KINDS: ReadonlyMap<string, WritableKind> = new Map([
  ['credentials', 'consumers'],
  ['graphql_cost_decorations', 'services'],
]);

export function isEntityKind(name: string): name is WritableKind {
  return Object.hasOwn(ENTITY_SCHEMAS, name);
}

/** The object that a user wrote and that an entity was made from. */
export interface Origin {
  kind: string;
  /** Empty for an object that has none. */
  namespace: string;
  name: string;
  /** Milliseconds since 1970, or 0 if unknown. */
  createdAt: number;
  /** The place of the entity among those of its object, such as a rule's index. */
  position?: number;
}

/** Plain data, so that it can cross to a serving thread. Its id is unique within its kind. */
export type Entity<Kind extends EntityKind = EntityKind> = {
  [K in Kind]: {
    kind: K;
    id: string;
    value: EntityValues[K];
    origin: Origin;
    /** The places in `value` that a `secretRef` or a reference filled. */
    fromSecrets?: string[][];
    /** Under strict tenancy, the namespace of its object. */
    tenant?: { namespace: string; isOperator: boolean };
    /** The id under which its plugins keep counters and caches, if that is not its own. */
    stateId?: string;
  };
}[Kind];

export interface Removal {
  kind: EntityKind;
  id: string;
  value?: undefined;
}

export type Change = Entity | Removal;

/** The namespace that an entity may not reach out of. The operator's have none. */
export function confinedTo(entity: Pick<Entity, 'tenant'> | undefined): string | undefined {
  return entity?.tenant?.isOperator === false ? entity.tenant.namespace : undefined;
}

const compareText = (a: string, b: string): number => (a < b ? -1 : Number(a > b));

/** Settles ties without regard to load order: the older object first, then by namespace and name. */
export function bySeniority(a: { id: string; origin: Origin }, b: { id: string; origin: Origin }): number {
  return (
    a.origin.createdAt - b.origin.createdAt ||
    compareText(a.origin.namespace, b.origin.namespace) ||
    compareText(a.origin.name, b.origin.name) ||
    (a.origin.position ?? 0) - (b.origin.position ?? 0) ||
    compareText(a.id, b.id)
  );
}
