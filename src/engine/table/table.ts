import type { Logger } from '../../base/logger.ts';
import type { Change, Entity, Removal } from '../../model/entity.ts';
import { DEFAULT_GROUP, type ListenerProtocol } from '../../model/listener.ts';
import type { StreamRoute } from '../../model/route.ts';
import type { Identity } from '../../sdk/context.ts';
import { costDecorationsOf } from '../../sdk/cost-decorations.ts';
import type { ControlHandler } from '../../sdk/endpoints.ts';
import { buildChain, type Chain } from '../plugins/chain.ts';
import { type FactoryServices, PluginFactory } from '../plugins/factory.ts';
import { NO_PLUGINS, type PluginGroup, releaseGroup } from '../plugins/instance.ts';
import type { PluginRoster } from '../plugins/roster.ts';
import type { RunningPlugin } from '../plugins/running.ts';
import type { CertificateStore } from '../tls/certificates.ts';
import type { UpstreamRegistry } from '../upstream/registry.ts';
import { Attachments } from './attachments.ts';
import { ConsumerTable } from './consumers.ts';
import { GlobalRules } from './global-rules.ts';
import { ListenerTable } from './listeners.ts';
import { compileOwner, type Owner, releaseOwner, replaceOwner } from './owners.ts';
import type { CompiledRoute, HttpTarget, Plan } from './plan.ts';
import { StreamRoutes } from './stream-routes.ts';
import { CLOSED_STATUS, Targets } from './targets.ts';
import { describeListener, type VirtualHost } from './virtual-host.ts';

/** Past this many merged chains for pairs of route and consumer, all are dropped and built again on use. */
const MOST_CONSUMER_CHAINS = 100_000;

const missing = (what: string): PluginGroup => ({ instances: new Map(), closed: `${what} does not exist` });

function releaseRoute(route: CompiledRoute | undefined): void {
  releaseOwner(route);
  for (const { plugins } of route?.targets?.all ?? []) releaseGroup(plugins);
}

function holdsPlugin(value: Pick<StreamRoute, 'plugins' | 'targets' | 'protocol'>, name: string): boolean {
  if (value.protocol?.logger?.some((logger) => logger.name === name)) return true;
  return [value, ...(value.targets ?? [])].some(({ plugins = {} }) => Object.hasOwn(plugins, name));
}

function withTarget(plan: Plan, target: PluginGroup): Plan {
  plan.targetPlans ??= new Map();
  let known = plan.targetPlans.get(target);
  if (known === undefined) {
    const sources = { ...plan.sources, target };
    known = { ...plan, sources, chain: buildChain(sources), consumerChains: undefined, targetPlans: undefined };
    plan.targetPlans.set(target, known);
  }
  return known;
}

type PluginSetKind = 'plugin_configs' | 'consumer_groups' | 'global_rules';

/**
 * The compiled model. A batch of changes is applied in one turn of the event loop and replaces what it touches, so
 * a request keeps the route and the chain that it started with.
 */
export class Table {
  readonly listeners: ListenerTable;
  readonly streams: StreamRoutes;
  readonly #log: Logger;
  readonly #gateway: FactoryServices['gateway'];
  readonly #upstreams: UpstreamRegistry;
  readonly #certificates: CertificateStore;
  readonly #factory: PluginFactory;
  readonly #consumers: ConsumerTable;
  readonly #attachments: Attachments;
  readonly #routes = new Map<string, CompiledRoute>();
  readonly #services = new Map<string, Owner<Entity<'services'>>>();
  readonly #pluginSets: Record<PluginSetKind, Map<string, Owner>> = {
    plugin_configs: new Map(),
    consumer_groups: new Map(),
    global_rules: new Map(),
  };
  readonly #globalRules = new GlobalRules(this.#pluginSets.global_rules);
  readonly #rehosted = new Set<string>();
  /** Counts changes to what many routes share. Each route merges again at its next request, not all at once. */
  #edition = 0;
  #consumerChains = 0;

  constructor(services: Omit<FactoryServices, 'consumersFor'>, certificates: CertificateStore) {
    const { catalog, log, shared, metrics } = services;
    this.listeners = new ListenerTable({
      certificates,
      log,
      compileFilter: (source, namespace) => catalog.scripts.filter(source, { namespace, log, shared, metrics }),
      onMoved: (id, from, to) => this.#attachments.move(id, from, to),
    });
    this.#attachments = new Attachments(this.listeners, log);
    this.#log = log;
    this.#gateway = services.gateway;
    this.#upstreams = services.upstreams;
    this.#certificates = certificates;
    this.#consumers = new ConsumerTable(services.catalog);
    this.#factory = new PluginFactory({ ...services, consumersFor: (plugin) => this.#consumers.viewFor(plugin) });
    const serviceOf = (id: string): Owner<Entity<'services'>> | undefined => this.#services.get(id);
    this.streams = new StreamRoutes({ factory: this.#factory, upstreams: this.#upstreams, serviceOf });
  }

  apply(changes: readonly Change[]): void {
    // Plugins may read their metadata and protos as they are built.
    const isEarly = (change: Change): boolean => change.kind === 'plugin_metadata' || change.kind === 'protos';
    for (const change of [...changes.filter(isEarly), ...changes.filter((change) => !isEarly(change))]) {
      try {
        if (change.value === undefined) this.#remove(change);
        else this.#set(change);
      } catch (err) {
        this.#log.error({ kind: change.kind, id: change.id, err }, 'an object could not be compiled');
      }
    }
    if (changes.some(({ kind }) => kind === 'listeners')) this.#rebuildListeners();
    if (this.#rehosted.size === 0) return;
    for (const route of this.#routes.values()) {
      if (this.#rehosted.has(String(route.entity.value.service_id))) this.#index(route, route);
    }
    this.#rehosted.clear();
  }

  /** A flag has opened this port, so Gateway listeners that name it serve beside the routes that name none. */
  noteFlagPort(protocol: ListenerProtocol, port: number): void {
    if (this.listeners.noteFlagPort(protocol, port)) this.#rebuildListeners();
  }

  get plugins(): PluginRoster {
    return this.#factory.roster;
  }

  /** From the next request on, every object that holds the plugin has this version of it, or is closed. */
  replacePlugin(name: string, next: RunningPlugin | undefined): void {
    this.#factory.replace(name, next, (names) => {
      const owners = [this.#services, ...Object.values(this.#pluginSets), this.#routes];
      const entities = owners.flatMap((byId) => [...byId.values()].map(({ entity }) => entity));
      this.apply(
        [...entities, ...this.#consumers.holders(), ...this.streams.entities()].filter(({ value }) =>
          names.some((one) => holdsPlugin(value, one)),
        ),
      );
    });
  }

  has(kind: 'routes' | 'stream_routes' | 'consumers', id: string): boolean {
    if (kind === 'consumers') return this.#consumers.get(id) !== undefined;
    return kind === 'routes' ? this.#routes.has(id) : this.streams.has(id);
  }

  route(id: string): CompiledRoute | undefined {
    return this.#routes.get(id);
  }

  /** With no route, the plan for a request that matched none. */
  planFor(route: CompiledRoute | undefined, virtualHost: VirtualHost): Plan {
    const known = route === undefined ? virtualHost.unrouted : route.plan;
    if (known?.edition === this.#edition) return known;
    const plan = this.#merge(route, virtualHost);
    if (route === undefined) virtualHost.unrouted = plan;
    else route.plan = plan;
    return plan;
  }

  /** What runs once the `rewrite` phase has told who the caller is, and a target has been picked. */
  chainFor(plan: Plan, identity: Identity | undefined, target: HttpTarget | undefined): Chain {
    const own = target === undefined || target.plugins === NO_PLUGINS ? plan : withTarget(plan, target.plugins);
    return identity === undefined ? own.chain : this.#withConsumer(own, identity);
  }

  #withConsumer(plan: Plan, { consumer }: Identity): Chain {
    const own = this.#consumers.get(consumer.username)?.plugins ?? NO_PLUGINS;
    const group = this.#pluginsOf('consumer_groups', consumer.group_id);
    const key = own === NO_PLUGINS ? group : own;
    if (key === NO_PLUGINS) return plan.chain;
    plan.consumerChains ??= new WeakMap();
    let chain = plan.consumerChains.get(key);
    if (chain === undefined) {
      chain = buildChain({ ...plan.sources, consumer: [group, own] });
      plan.consumerChains.set(key, chain);
      if (++this.#consumerChains >= MOST_CONSUMER_CHAINS) this.#dropConsumerChains();
    }
    return chain;
  }

  disabledRoutes(): Entity<'routes'>[] {
    return Array.from(this.#routes.values(), ({ entity }) => entity).filter(({ value }) => value.status === 0);
  }

  serviceHostsOf({ value }: Entity<'routes'>): readonly string[] | undefined {
    return value.service_id === undefined
      ? undefined
      : this.#services.get(String(value.service_id))?.entity.value.hosts;
  }

  controlEndpoint(method: string, path: string): ControlHandler | undefined {
    return this.#factory.roster.controlEndpoints.find(method, path);
  }

  async close(): Promise<void> {
    for (const route of this.#routes.values()) releaseRoute(route);
    this.#routes.clear();
    for (const owners of [this.#services, ...Object.values(this.#pluginSets)]) {
      for (const owner of owners.values()) releaseOwner(owner);
      owners.clear();
    }
    this.streams.clear();
    this.#consumers.clear();
    await this.#factory.close();
  }

  #set(entity: Entity): void {
    switch (entity.kind) {
      case 'routes':
        this.#setRoute(entity);
        break;
      case 'services':
        this.#replaceService(
          entity.id,
          compileOwner(entity, this.#services.get(entity.id), this.#factory, this.#upstreams),
        );
        break;
      case 'plugin_configs':
      case 'consumer_groups':
      case 'global_rules':
        this.#replacePluginSet(
          entity.kind,
          entity.id,
          compileOwner(entity, this.#pluginSets[entity.kind].get(entity.id), this.#factory, this.#upstreams),
        );
        break;
      case 'consumers':
      case 'credentials':
        this.#consumers.set(entity, this.#factory);
        break;
      case 'upstreams':
        this.#upstreams.set(entity.id, entity.value);
        break;
      case 'stream_routes':
        this.streams.set(entity);
        break;
      case 'ssls':
        this.#certificates.set(entity);
        break;
      case 'plugin_metadata':
        this.#factory.roster.setMetadata(entity.id, entity.value);
        break;
      case 'graphql_cost_decorations':
        costDecorationsOf(this.#gateway).set(entity.id, entity.value);
        break;
      case 'protos':
        this.#factory.protos.set(entity.id, entity.value);
        break;
      case 'listeners':
        this.listeners.set(entity.id, entity);
        break;
    }
  }

  #remove({ kind, id }: Removal): void {
    switch (kind) {
      case 'routes':
        this.#removeRoute(id);
        break;
      case 'services':
        this.#replaceService(id, undefined);
        break;
      case 'plugin_configs':
      case 'consumer_groups':
      case 'global_rules':
        this.#replacePluginSet(kind, id, undefined);
        break;
      case 'consumers':
      case 'credentials':
        this.#consumers.delete(id);
        break;
      case 'upstreams':
        this.#upstreams.delete(id);
        break;
      case 'stream_routes':
        this.streams.delete(id);
        break;
      case 'ssls':
        this.#certificates.delete(id);
        break;
      case 'plugin_metadata':
        this.#factory.roster.setMetadata(id, undefined);
        break;
      case 'graphql_cost_decorations':
        costDecorationsOf(this.#gateway).set(id, undefined);
        break;
      case 'protos':
        this.#factory.protos.delete(id);
        break;
      case 'listeners':
        this.listeners.set(id, undefined);
        break;
    }
  }

  #setRoute(entity: Entity<'routes'>): void {
    const previous = this.#routes.get(entity.id);
    const { plugins, upstream, releaseUpstream } = compileOwner(entity, previous, this.#factory, this.#upstreams);
    const targets =
      entity.value.targets &&
      new Targets(entity, entity.value.targets, (owner, { plugins, filters }, index) =>
        this.#factory.group(owner, { plugins, filters }, previous?.targets?.all[index]?.plugins),
      );
    const route = {
      entity,
      plugins,
      upstream,
      releaseUpstream,
      targets,
      listenerId: undefined,
      key: undefined,
      plan: undefined,
    };
    try {
      this.#index(route, previous);
    } catch (error) {
      releaseRoute(route);
      throw error;
    }
    releaseRoute(previous);
    this.#routes.set(entity.id, route);
  }

  #removeRoute(id: string): void {
    const route = this.#routes.get(id);
    if (route) this.#attachments.delete(route.entity);
    releaseRoute(route);
    this.#routes.delete(id);
  }

  #index(route: CompiledRoute, previous: CompiledRoute | undefined): void {
    this.#attachments.set(route, previous?.entity, this.serviceHostsOf(route.entity));
  }

  #rebuildListeners(): void {
    this.listeners.rebuild();
    this.#globalRules.forget();
    this.#edition++;
  }

  #replaceService(id: string, service: Owner<Entity<'services'>> | undefined): void {
    if (String(this.#services.get(id)?.entity.value.hosts) !== String(service?.entity.value.hosts))
      this.#rehosted.add(id);
    replaceOwner(this.#services, id, service);
    this.streams.onServiceChanged(id);
    this.#edition++;
  }

  #replacePluginSet(kind: PluginSetKind, id: string, owner: Owner | undefined): void {
    replaceOwner(this.#pluginSets[kind], id, owner);
    this.#edition++;
    if (kind === 'global_rules') this.#globalRules.forget();
  }

  #serviceOf(route: CompiledRoute | undefined): Owner<Entity<'services'>> | undefined {
    const id = route?.entity.value.service_id;
    return id === undefined ? undefined : this.#services.get(String(id));
  }

  #pluginsOf(kind: PluginSetKind, id: string | number | undefined): PluginGroup {
    if (id === undefined) return NO_PLUGINS;
    return this.#pluginSets[kind].get(String(id))?.plugins ?? missing(`${kind}/${id}`);
  }

  #merge(route: CompiledRoute | undefined, virtualHost: VirtualHost): Plan {
    const listener = virtualHost.listenerOf(route);
    const globals = this.#globalRules.of(listener?.value.group ?? DEFAULT_GROUP);
    const value = route?.entity.value;
    const service = this.#serviceOf(route);
    const ofService =
      value?.service_id === undefined ? NO_PLUGINS : (service?.plugins ?? missing(`services/${value.service_id}`));
    const groups = route && [ofService, this.#pluginsOf('plugin_configs', value?.plugin_config_id), route.plugins];
    const sources = { globals: globals.groups, route: groups?.filter((group) => group !== NO_PLUGINS) };
    const chain = sources.route?.length === 0 ? globals.chain : buildChain(sources);
    const guard = listener && virtualHost.guardOf(listener.id);
    return {
      edition: this.#edition,
      sources,
      chain: guard ? { ...chain, rewrite: [guard, ...chain.rewrite] } : chain,
      closedStatus: (value?.closed !== undefined && value.closed_status) || CLOSED_STATUS,
      listener: listener && describeListener(listener),
      service: service?.entity,
      upstream: route?.upstream ?? service?.upstream,
      allowsUpgrade: value?.enable_websocket ?? service?.entity.value.enable_websocket ?? false,
      consumerChains: undefined,
      targetPlans: undefined,
    };
  }

  #dropConsumerChains(): void {
    for (const route of [...this.#routes.values(), ...this.#attachments.routes()]) route.plan = undefined;
    this.#consumerChains = 0;
  }
}
