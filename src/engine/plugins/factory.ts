import { isDeepStrictEqual } from 'node:util';
import type { Entity } from '../../model/entity.ts';
import { type JsonObject, messageOf } from '../../model/json.ts';
import type { Logger } from '../../model/logger.ts';
import { describeFault } from '../../model/problem.ts';
import type { GatewayView } from '../../sdk/gateway.ts';
import type { Metrics } from '../../sdk/metrics.ts';
import type { Awaitable, Phases } from '../../sdk/phases.ts';
import type { Consumers, Plugin, PluginHost, PluginScope } from '../../sdk/plugin.ts';
import type { SharedState } from '../../sdk/shared/state.ts';
import type { StreamPhases } from '../../sdk/stream.ts';
import { registerVariable } from '../../sdk/variables/variable.ts';
import type { UpstreamRegistry } from '../upstream/registry.ts';
import type { ParsedConfig, Placement, PluginCatalog } from './catalog.ts';
import { Endpoints } from './endpoints.ts';
import { applyMeta, NO_PLUGINS, type PluginGroup, PluginInstance } from './instance.ts';

export interface FactoryServices {
  catalog: PluginCatalog;
  log: Logger;
  shared: SharedState;
  metrics: Metrics;
  gateway: GatewayView;
  upstreams: UpstreamRegistry;
  /** `plugin_attr`, by plugin name. */
  attributes: JsonObject;
  consumersFor(plugin: string): Consumers<unknown>;
}

/** One configuration of one plugin on a stream route. */
export interface StreamInstance {
  readonly name: string;
  readonly priority: number;
  readonly phases: StreamPhases;
  dispose(): void;
}

type CleanUp = () => Awaitable<void>;
type Usable = NonNullable<ParsedConfig['usable']>;

/** Starts plugins on this thread, and turns objects' `plugins` into instances. */
export class PluginFactory {
  readonly #services: FactoryServices;
  readonly #hosts = new Map<Plugin, PluginHost>();
  readonly #metadata = new Map<string, unknown>();
  readonly #metadataUses = new Map<string, CleanUp>();
  /** By id. The table keeps it current. */
  readonly protos = new Map<string, Entity<'protos'>['value']>();
  readonly controlEndpoints = new Endpoints(() => this.#fromEach((plugin, host) => plugin.controlApi?.(host)));
  readonly #publicEndpoints = new Endpoints(() => this.#fromEach((plugin, host) => plugin.api?.(host)));
  readonly #atShutdown: CleanUp[] = [];
  readonly #disposing = new Set<Promise<void>>();

  constructor(services: FactoryServices) {
    this.#services = services;
    for (const plugin of services.catalog.values()) {
      try {
        this.#start(plugin);
      } catch (err) {
        services.log.error({ plugin: plugin.name, err }, 'a plugin failed to start');
      }
    }
  }

  /** Throws if the configuration is bad. */
  parse(name: string, written: unknown, placement: Placement): Usable {
    const { usable, problems } = this.#services.catalog.parse(name, written, placement);
    if (usable) return usable;
    throw new Error(problems.map(describeFault).join('; '));
  }

  setMetadata(name: string, written: JsonObject | undefined): void {
    if (written === undefined) {
      this.#metadata.delete(name);
    } else {
      const { id: _id, ...fields } = written;
      this.#metadata.set(name, this.parse(name, fields, 'metadata').config);
    }
    this.#useMetadata(name);
  }

  #useMetadata(name: string): void {
    const stop = this.#metadataUses.get(name);
    this.#metadataUses.delete(name);
    if (stop) this.#dispose([stop]);
    const plugin = this.#services.catalog.get(name);
    const host = plugin && this.#hosts.get(plugin);
    const metadata = this.#metadata.get(name);
    if (host && metadata !== undefined && plugin.useMetadata)
      this.#metadataUses.set(name, plugin.useMetadata(metadata, host));
  }

  /** Instances of `previous` whose configuration is unchanged carry over. The caller releases `previous`. */
  group(owner: Entity, written: JsonObject | undefined, previous?: PluginGroup, closed?: string): PluginGroup {
    const entries = Object.entries(written ?? {});
    if (entries.length === 0 && closed === undefined) return NO_PLUGINS;
    const instances = new Map<string, PluginInstance>();
    let failure = closed;
    for (const [name, config] of closed === undefined ? entries : []) {
      try {
        instances.set(
          name,
          this.#reuse(previous?.instances.get(name), config) ?? this.#instantiate(owner, name, config),
        );
      } catch (err) {
        failure = `${name}: ${messageOf(err)}`;
        this.#services.log.error(
          { plugin: name, kind: owner.kind, id: owner.id, err },
          'a plugin could not be built, so its requests get 503',
        );
      }
    }
    return { instances, closed: failure, owner };
  }

  /** Throws if the plugin cannot be built. */
  streamInstance(owner: Entity, name: string, written: unknown): StreamInstance {
    const cleanUps: CleanUp[] = [];
    const dispose = (): void => this.#dispose(cleanUps);
    try {
      const { plugin, config, meta } = this.parse(name, written, 'stream');
      const scope = this.#scopeFor(plugin, owner, `${owner.kind}/${owner.id}/${name}`, cleanUps);
      const phases = (meta.disable ? undefined : plugin.stream?.create(config, scope)) ?? {};
      if (phases.dispose) cleanUps.push(phases.dispose);
      return { name, priority: meta.priority ?? plugin.priority, phases, dispose };
    } catch (err) {
      dispose();
      const fields = { plugin: name, kind: owner.kind, id: owner.id, err };
      this.#services.log.error(fields, 'a plugin could not be built, so its stream route is closed');
      throw err;
    }
  }

  async close(): Promise<void> {
    this.#dispose([...this.#metadataUses.values()]);
    this.#metadataUses.clear();
    await Promise.all(this.#disposing);
    await this.#cleanUp(this.#atShutdown.splice(0));
  }

  #start(plugin: Plugin): void {
    const { log, shared, metrics, gateway, attributes } = this.#services;
    const written = attributes[plugin.name];
    const parse = (): unknown => this.parse(plugin.name, written, 'attributes').config;
    // Most plugins are never used, so their schemas are compiled only when something reads the result.
    let parsed = written === undefined ? undefined : parse();
    const host: PluginHost = {
      log: log.child({ plugin: plugin.name }),
      shared,
      metrics,
      gateway,
      get attributes(): unknown {
        parsed ??= parse();
        return parsed;
      },
      metadata: () => this.#metadata.get(plugin.name),
    };
    plugin.init?.(host);
    for (const [name, read] of Object.entries(plugin.variables ?? {}))
      this.#atShutdown.push(registerVariable(name, read));
    this.#atShutdown.push(() => plugin.destroy?.());
    this.#hosts.set(plugin, host);
    this.controlEndpoints.forget();
    this.#publicEndpoints.forget();
  }

  #fromEach<T>(list: (plugin: Plugin, host: PluginHost) => readonly T[] | undefined): T[] {
    const { catalog, log } = this.#services;
    return [...catalog.values()].flatMap((plugin) => {
      const host = this.#hosts.get(plugin);
      try {
        return (host && list(plugin, host)) ?? [];
      } catch (err) {
        log.error({ plugin: plugin.name, err }, "a plugin's endpoints could not be listed");
        return [];
      }
    });
  }

  #reuse(instance: PluginInstance | undefined, written: unknown): PluginInstance | undefined {
    const isCurrent = instance && instance.plugin === this.#services.catalog.get(instance.plugin.name);
    if (!isCurrent || !isDeepStrictEqual(instance.written, written)) return undefined;
    instance.retain();
    return instance;
  }

  #instantiate(owner: Entity, name: string, written: unknown): PluginInstance {
    const usable = this.parse(name, written, 'route');
    if (usable.meta.disable) return new PluginInstance(usable.plugin, written, usable.meta);
    const cleanUps: CleanUp[] = [];
    const dispose = (): void => this.#dispose(cleanUps);
    try {
      const phases = this.#create(usable, owner, `${owner.kind}/${owner.id}/${name}`, cleanUps);
      return new PluginInstance(usable.plugin, written, usable.meta, phases, cleanUps.length > 0 ? dispose : undefined);
    } catch (error) {
      dispose();
      throw error;
    }
  }

  #create({ plugin, config, meta }: Usable, owner: Entity, key: string, cleanUps: CleanUp[]): Phases {
    const scope = this.#scopeFor(plugin, owner, key, cleanUps);
    if (meta.disable) return {};
    const phases = plugin.create(config, scope);
    if (phases.dispose) cleanUps.push(phases.dispose);
    return applyMeta(phases, meta);
  }

  #scopeFor(plugin: Plugin, owner: Entity, key: string, cleanUps: CleanUp[]): PluginScope {
    const host = this.#hosts.get(plugin);
    if (!host) throw new Error('the plugin failed to start');
    let inlineUpstreams = 0;
    return {
      ...host,
      owner: { kind: owner.kind, id: owner.id, origin: owner.origin },
      key,
      consumers: this.#services.consumersFor(plugin.name),
      upstream: (given) => {
        if (typeof given !== 'object') return { id: String(given) };
        const id = `${key}#${inlineUpstreams++}`;
        cleanUps.push(this.#services.upstreams.hold(id, given));
        return { id };
      },
      publicEndpoint: (method, path) => this.#publicEndpoints.find(method, path),
      proto: (id) => this.protos.get(String(id)),
      nested: (name, written, slot) =>
        this.#create(this.parse(name, written, 'route'), owner, `${key}/${slot}`, cleanUps),
    };
  }

  #dispose(cleanUps: CleanUp[]): void {
    const done = this.#cleanUp(cleanUps).then(() => void this.#disposing.delete(done));
    this.#disposing.add(done);
  }

  async #cleanUp(cleanUps: CleanUp[]): Promise<void> {
    for (const result of await Promise.allSettled(cleanUps.map(async (cleanUp) => cleanUp()))) {
      if (result.status === 'rejected') this.#services.log.error({ err: result.reason }, 'a plugin failed to clean up');
    }
  }
}
