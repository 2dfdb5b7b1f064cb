import type { Logger } from '../../base/logger.ts';
import { bySeniority, type Change, type Entity, type Removal } from '../../model/entity.ts';
import type { Identity } from '../../sdk/context.ts';
import type { ControlHandler } from '../../sdk/endpoints.ts';
import { buildChain, type Chain } from '../plugins/chain.ts';
import { type FactoryServices, PluginFactory } from '../plugins/factory.ts';
import { NO_PLUGINS, type PluginGroup } from '../plugins/instance.ts';
import type { PluginRoster } from '../plugins/roster.ts';
import type { RunningPlugin } from '../plugins/running.ts';
import { Router } from '../router/router.ts';
import type { CertificateStore } from '../tls/certificates.ts';
import type { UpstreamRegistry } from '../upstream/registry.ts';
import { WeightedRoundRobin } from '../upstream/round-robin.ts';
import { ConsumerTable } from './consumers.ts';
import { compileOwner, type Owner, releaseOwner, replaceOwner } from './owners.ts';
import type { CompiledRoute, Plan } from './plan.ts';
import { StreamRoutes } from './stream-routes.ts';

/** Past this many merged chains for pairs of route and consumer, all are dropped and built again on use. */
const MOST_CONSUMER_CHAINS = 100_000;

const missing = (what: string): PluginGroup => ({ instances: new Map(), closed: `${what} does not exist` });

type PluginSetKind = 'plugin_configs' | 'consumer_groups' | 'global_rules';

/**
 * The compiled model. A batch of changes is applied in one turn of the event loop and replaces what it touches, so
 * a request keeps the route and the chain that it started with.
 */
export class Table {
  readonly router: Router<CompiledRoute>;
  readonly streams: StreamRoutes;
  readonly #log: Logger;
  readonly #upstreams: UpstreamRegistry;
  readonly #certificates: CertificateStore;
  readonly #factory: PluginFactory;
  readonly #consumers: ConsumerTable;
  readonly #routes = new Map<string, CompiledRoute>();
  readonly #services = new Map<string, Owner<Entity<'services'>>>();
  readonly #pluginSets: Record<PluginSetKind, Map<string, Owner>> = {
    plugin_configs: new Map(),
    consumer_groups: new Map(),
    global_rules: new Map(),
  };
  readonly #rehosted = new Set<string>();
  /** Counts changes to what many routes share. Each route merges again at its next request, not all at once. */
  #edition = 0;
  #globals: PluginGroup[] = [];
  #globalChain: Chain = buildChain({ globals: [], route: [] });
  #unrouted: Plan | undefined;
  #consumerChains = 0;

  constructor(services: Omit<FactoryServices, 'consumersFor'>, certificates: CertificateStore) {
    const { catalog, log, shared, metrics } = services;
    this.router = new Router((source, namespace) =>
      catalog.scripts.filter(source, { namespace, log, shared, metrics }),
    );
    this.#log = log;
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
    if (this.#rehosted.size === 0) return;
    for (const route of this.#routes.values()) {
      if (this.#rehosted.has(String(route.entity.value.service_id))) this.#file(route);
    }
    this.#rehosted.clear();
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
          names.some((one) => Object.hasOwn(value.plugins ?? {}, one)),
        ),
      );
    });
  }

  has(kind: 'routes' | 'stream_routes' | 'consumers', id: string): boolean {
    if (kind === 'consumers') return this.#consumers.get(id) !== undefined;
    return kind === 'routes' ? this.#routes.has(id) : this.streams.has(id);
  }

  /** With no route, the plan for a request that matched none. */
  planFor(route: CompiledRoute | undefined): Plan {
    const known = route === undefined ? this.#unrouted : route.plan;
    if (known?.edition === this.#edition) return known;
    const plan = this.#merge(route);
    if (route === undefined) this.#unrouted = plan;
    else route.plan = plan;
    return plan;
  }

  chainFor(plan: Plan, { consumer }: Identity): Chain {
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
    for (const owners of [this.#routes, this.#services, ...Object.values(this.#pluginSets)]) {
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
      case 'protos':
        this.#factory.protos.set(entity.id, entity.value);
        break;
    }
  }

  #remove({ kind, id }: Removal): void {
    switch (kind) {
      case 'routes':
        this.router.delete(id);
        replaceOwner(this.#routes, id, undefined);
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
      case 'protos':
        this.#factory.protos.delete(id);
        break;
    }
  }

  #setRoute(entity: Entity<'routes'>): void {
    const previous = this.#routes.get(entity.id);
    const { plugins, upstream, releaseUpstream } = compileOwner(entity, previous, this.#factory, this.#upstreams);
    const weighted = entity.value.targets?.map(({ upstream_id = '', weight }) => ({ id: upstream_id, weight }));
    const targets = weighted && new WeightedRoundRobin(weighted);
    const route = { entity, plugins, upstream, releaseUpstream, targets, plan: undefined };
    try {
      this.#file(route);
    } catch (error) {
      releaseOwner(route);
      throw error;
    }
    replaceOwner(this.#routes, entity.id, route);
  }

  #file(route: CompiledRoute): void {
    this.router.set(route, this.serviceHostsOf(route.entity));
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
    if (kind !== 'global_rules') return;
    const rules = [...this.#pluginSets.global_rules.values()].sort((a, b) => bySeniority(a.entity, b.entity));
    this.#globals = rules.map((rule) => rule.plugins);
    this.#globalChain = buildChain({ globals: this.#globals, route: [] });
  }

  #serviceOf(route: CompiledRoute | undefined): Owner<Entity<'services'>> | undefined {
    const id = route?.entity.value.service_id;
    return id === undefined ? undefined : this.#services.get(String(id));
  }

  #pluginsOf(kind: PluginSetKind, id: string | number | undefined): PluginGroup {
    if (id === undefined) return NO_PLUGINS;
    return this.#pluginSets[kind].get(String(id))?.plugins ?? missing(`${kind}/${id}`);
  }

  #merge(route: CompiledRoute | undefined): Plan {
    const value = route?.entity.value;
    const service = this.#serviceOf(route);
    const ofService =
      value?.service_id === undefined ? NO_PLUGINS : (service?.plugins ?? missing(`services/${value.service_id}`));
    const groups = route && [ofService, this.#pluginsOf('plugin_configs', value?.plugin_config_id), route.plugins];
    const sources = { globals: this.#globals, route: groups?.filter((group) => group !== NO_PLUGINS) };
    return {
      edition: this.#edition,
      sources,
      chain: sources.route?.length === 0 ? this.#globalChain : buildChain(sources),
      service: service?.entity,
      upstream: route?.upstream ?? service?.upstream,
      allowsUpgrade: value?.enable_websocket ?? service?.entity.value.enable_websocket ?? false,
      consumerChains: undefined,
    };
  }

  #dropConsumerChains(): void {
    for (const { plan } of this.#routes.values()) if (plan) plan.consumerChains = undefined;
    this.#consumerChains = 0;
  }
}
