import type { Logger } from '../base/logger.ts';
import type { Fault, Problem } from '../base/problem.ts';
import type { Infer, Schema } from '../base/schema.ts';
import type { EntityKind, Origin } from '../model/entity.ts';
import type { PluginReferences } from '../model/plugin-references.ts';
import type { Upstream } from '../model/upstream.ts';
import type { Context, Identity, UpstreamHandle, VariableValue } from './context.ts';
import type { ControlEndpoint, PublicEndpoint, PublicHandler } from './endpoints.ts';
import type { GatewayView } from './gateway.ts';
import type { Metrics } from './metrics.ts';
import type { Awaitable, Phases } from './phases.ts';
import type { SharedState } from './shared-state.ts';
import type { StreamPlugin } from './stream.ts';

/** What the gateway offers a plugin, on each serving thread. */
export interface PluginHost<Metadata = unknown, Attributes = unknown> {
  readonly log: Logger;
  /** State that all serving threads see, and that outlives changes of configuration. */
  readonly shared: SharedState;
  readonly metrics: Metrics;
  readonly gateway: GatewayView;
  /** The operator's `plugin_attr` for this plugin. */
  readonly attributes: Attributes;
  /** The current `plugin_metadata` for this plugin. It is the same object until it changes. */
  metadata(): Metadata | undefined;
}

export interface Consumers<Credential> {
  /**
   * The holder of the credential whose `credentialKey` is `key`, among the consumers that count for this request.
   * The key may be a secret: it is looked up by a keyed hash, then compared in constant time.
   */
  find(ctx: Context, key: string): (Identity & { readonly credential: Credential }) | undefined;
  named(ctx: Context, username: string): Identity | undefined;
  /** Every credential that counts for this request. It is the same list until a consumer changes. */
  all(ctx: Context): readonly (Identity & { readonly credential: Credential })[];
}

/** What the gateway offers one configuration of a plugin. */
export interface PluginScope<Credential = unknown, Metadata = unknown, Attributes = unknown>
  extends PluginHost<Metadata, Attributes> {
  /** The object that holds the configuration. */
  readonly owner: { readonly kind: EntityKind; readonly id: string; readonly origin: Origin };
  /** Names this use of the plugin, on every thread and replica and across edits. Start shared keys with it. */
  readonly key: string;
  readonly consumers: Consumers<Credential>;
  /** An upstream by its id, or one written in place, which lives as long as this configuration. */
  upstream(idOrUpstream: string | number | Upstream): UpstreamHandle;
  /** The current text or base64 descriptor set of a proto. It is the same object until it changes. */
  proto(id: string | number): { readonly content: string } | undefined;
  /** Another plugin, for this one to call. `slot` tells several apart. Throws if the configuration is bad. */
  nested(name: string, config: unknown, slot: string): Phases;
  /** What some plugin's `api` serves at this method and path. */
  publicEndpoint(method: string, path: string): PublicHandler | undefined;
}

/** What `check` may consult. */
export interface CheckTools<Attributes = unknown> {
  /** The operator's `plugin_attr` for this plugin, if it is known here and valid. */
  attributes(): Attributes | undefined;
  /** The problems of another plugin's configuration. */
  checkPlugin(name: string, config: unknown): Problem[];
  plugin(name: string): PluginInfo | undefined;
}

/** A fault with no severity is an error. */
export type Findings = Iterable<Fault | Problem> | undefined;

export interface PluginInfo {
  readonly name: string;
  readonly version: number;
  /** Higher runs first within a phase. */
  readonly priority: number;
  readonly description?: string;
  /** An `auth` plugin identifies consumers. On a consumer, its configuration is a credential and does not run. */
  readonly type?: 'auth';
  /** It decides who may pass, so a broken global rule that holds it closes the gateway. Implied by `auth`. */
  readonly controlsAccess?: boolean;
  /** With `prefer_route`, a global rule's copy gives way to an enabled copy on the route. */
  readonly runPolicy?: 'prefer_route';
  readonly schema: Schema;
  readonly consumerSchema?: Schema;
  readonly metadataSchema?: Schema;
  readonly attributesSchema?: Schema;
  /** Dotted paths, in any of the schemas, whose values are hidden in dumps and encrypted in storage. */
  readonly secretFields?: readonly string[];
  /** Dotted paths that hold a URL or a host which the plugin connects to. `*` stands for any item of a list. */
  readonly addressFields?: readonly string[];
  /** Where the configuration names other things, so that they are checked and resolved before it serves. */
  readonly references?: PluginReferences;
  /** Dotted paths of names under which routes share state. Under strict tenancy, each gets its namespace in front. */
  readonly sharedKeyFields?: readonly string[];
  /** What it does on a stream route, from `defineStream`. Without it, the plugin is an error there. */
  readonly stream?: StreamPlugin;
  /** Variables for conditions and templates to read. */
  readonly variables?: Readonly<Record<string, (ctx: Context) => VariableValue>>;
}

export interface PluginDefinition<S extends Schema, C extends Schema, M extends Schema, A extends Schema>
  extends PluginInfo {
  readonly schema: S;
  readonly consumerSchema?: C;
  readonly metadataSchema?: M;
  readonly attributesSchema?: A;
  /** Finds what the schema cannot, such as a bad regex. It runs at admission too, so it must have no side effects. */
  check?(config: Infer<S>, tools: CheckTools<Infer<A>>): Findings;
  checkCredential?(credential: Infer<C>): Findings;
  checkMetadata?(metadata: Infer<M>, tools: CheckTools<Infer<A>>): Findings;
  /** What `consumers.find` looks a credential up by. No two consumers may share one. */
  credentialKey?(credential: Infer<C>): string;
  /** Runs once on each serving thread, before any `create`. Keep it cheap: it runs even if no route uses the plugin. */
  init?(host: PluginHost<Infer<M>, Infer<A>>): void;
  destroy?(): Awaitable<void>;
  /** Runs on each serving thread when the metadata is set. What it returns runs when that changes, goes or the thread stops. */
  useMetadata?(metadata: Infer<M>, host: PluginHost<Infer<M>, Infer<A>>): () => Awaitable<void>;
  /** Endpoints for clients, which only a route with `public-api` exposes. Called on each serving thread. */
  api?(host: PluginHost<Infer<M>, Infer<A>>, consumers: Consumers<Infer<C>>): readonly PublicEndpoint[];
  /** Each `uri` of `api` that shows and changes nothing of other namespaces. Under strict tenancy, any may expose it. */
  tenantEndpoints?(attributes: Infer<A>): readonly string[];
  /** Endpoints on the control port. Called on each serving thread. */
  controlApi?(host: PluginHost<Infer<M>, Infer<A>>): readonly ControlEndpoint[];
  /** Runs when the configuration changes. Do here all that need not be done per request. */
  create(config: Infer<S>, scope: PluginScope<Infer<C>, Infer<M>, Infer<A>>): Phases;
}

/** A plugin as the gateway holds it, with its types erased. The gateway hands it only values that fit its schemas. */
export interface Plugin extends PluginInfo {
  check?(config: unknown, tools: CheckTools): Findings;
  checkCredential?(credential: unknown): Findings;
  checkMetadata?(metadata: unknown, tools: CheckTools): Findings;
  credentialKey?(credential: unknown): string;
  init?(host: PluginHost): void;
  useMetadata?(metadata: unknown, host: PluginHost): () => Awaitable<void>;
  destroy?(): Awaitable<void>;
  api?(host: PluginHost, consumers?: Consumers<unknown>): readonly PublicEndpoint[];
  tenantEndpoints?(attributes: unknown): readonly string[];
  controlApi?(host: PluginHost): readonly ControlEndpoint[];
  create(config: unknown, scope: PluginScope): Phases;
}

export function definePlugin<
  const S extends Schema,
  const C extends Schema = Schema,
  const M extends Schema = Schema,
  const A extends Schema = Schema,
>(definition: PluginDefinition<S, C, M, A>): Plugin {
  return definition;
}
