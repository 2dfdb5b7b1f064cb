import { isDeepStrictEqual } from 'node:util';
import { type JsonObject, messageOf } from '../../base/json.ts';
import { describeFault } from '../../base/problem.ts';
import { validate } from '../../base/validate.ts';
import type { ParsedConfig, Placement } from '../../catalog/catalog.ts';
import { confinedTo, type Entity } from '../../model/entity.ts';
import { FILTERS_PLUGIN, type Filter } from '../../model/filters.ts';
import type { Phases } from '../../sdk/phases.ts';
import type { Plugin, PluginScope } from '../../sdk/plugin.ts';
import type { StreamPhases } from '../../sdk/stream.ts';
import type { UpstreamRegistry } from '../upstream/registry.ts';
import { Confinement, withOwnKeys } from './confinement.ts';
import type { CleanUp } from './disposals.ts';
import { applyMeta, NO_PLUGINS, type PluginGroup, PluginInstance, withPreFunction } from './instance.ts';
import { PluginRoster, type RosterServices } from './roster.ts';
import type { RunningPlugin } from './running.ts';

export interface FactoryServices extends RosterServices {
  upstreams: UpstreamRegistry;
}

/** One configuration of one plugin on a stream route. */
export interface StreamInstance {
  readonly name: string;
  readonly priority: number;
  readonly phases: StreamPhases;
  dispose(): void;
}

interface PluginHolder {
  plugins?: JsonObject | undefined;
  filters?: Filter[] | undefined;
  script?: string | undefined;
  closed?: string | undefined;
}

type Usable = NonNullable<ParsedConfig['usable']>;

/** Stands for a route's `script` in its chain. It runs after the plugins of the route's service and consumer. */
const ROUTE_SCRIPT: Plugin = {
  name: '(script)',
  version: 0.1,
  priority: Number.MIN_SAFE_INTEGER,
  schema: {},
  create: () => ({}),
};

/** What a configuration has in common with those that are nested in it. */
interface Build {
  readonly owner: Entity;
  readonly cleanUps: CleanUp[];
  readonly confinement: Confinement | undefined;
}

function buildFor(owner: Entity, plugin: Plugin, written: unknown, cleanUps: CleanUp[]): Build {
  const namespace = confinedTo(owner);
  const confinement = namespace === undefined ? undefined : new Confinement(namespace, plugin, written);
  return { owner, cleanUps, confinement };
}

/** Inline upstreams keep the route's own key: two routes of a rule are rebuilt one after the other. */
function stateKey({ kind, id, stateId }: Entity, key: string): string {
  return stateId === undefined ? key : `${kind}/${stateId}${key.slice(`${kind}/${id}`.length)}`;
}

/** Turns objects' `plugins` into instances. */
export class PluginFactory {
  readonly #services: FactoryServices;
  readonly roster: PluginRoster;
  /** For each plugin, those that have asked for it with `nested`. */
  readonly #nesters = new Map<string, Set<string>>();
  /** During a swap, the plugins whose instances must not carry over. */
  readonly #outdated = new Set<string>();
  /** By id. The table keeps it current. */
  readonly protos = new Map<string, Entity<'protos'>['value']>();

  constructor(services: FactoryServices) {
    this.#services = services;
    this.roster = new PluginRoster(services);
  }

  /** Throws if the configuration is bad. */
  parse(name: string, written: unknown, placement: Placement): Usable {
    const { usable, problems } = this.#services.catalog.parse(name, written, placement);
    if (usable) return usable;
    throw new Error(problems.map(describeFault).join('; '));
  }

  /** Swaps a plugin. `rebuild` must compile again every object that holds one of the names. */
  replace(name: string, next: RunningPlugin | undefined, rebuild: (names: readonly string[]) => void): void {
    const previous = this.roster.replace(name, next);
    // The loop also visits what it adds.
    for (const inner of this.#outdated.add(name)) {
      for (const outer of this.#nesters.get(inner) ?? []) this.#outdated.add(outer);
    }
    rebuild([...this.#outdated]);
    this.#outdated.clear();
    if (previous) this.roster.retire(previous);
  }

  /** Instances of `previous` whose configuration is unchanged carry over. The caller releases `previous`. */
  group(
    owner: Entity,
    { plugins = {}, filters = [], script, closed }: PluginHolder,
    previous?: PluginGroup,
  ): PluginGroup {
    const entries = Object.entries(plugins);
    // Only this very object is trusted, and not one that a user wrote under the same name.
    const ofFilters = filters.length > 0 ? { filters } : undefined;
    if (ofFilters) entries.push([FILTERS_PLUGIN, ofFilters]);
    const ofScript = script === undefined ? undefined : { script };
    if (ofScript) entries.push([ROUTE_SCRIPT.name, ofScript]);
    if (entries.length === 0 && closed === undefined) return NO_PLUGINS;
    const instances = new Map<string, PluginInstance>();
    let failure = closed;
    for (const [name, config] of closed === undefined ? entries : []) {
      try {
        const isFilters = ofFilters !== undefined && config === ofFilters;
        const reused = this.#reuse(previous?.instances.get(name), config);
        if (ofScript && config === ofScript) instances.set(name, reused ?? this.#scriptInstance(owner, ofScript));
        else instances.set(name, reused ?? this.#instantiate(owner, name, config, isFilters));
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
      const scope = this.#scopeFor(
        plugin,
        `${owner.kind}/${owner.id}/${name}`,
        buildFor(owner, plugin, written, cleanUps),
      );
      const phases =
        (meta.disable ? undefined : plugin.stream?.create(withOwnKeys(plugin, config, owner), scope)) ?? {};
      if (phases.dispose) cleanUps.push(phases.dispose);
      return { name, priority: meta.priority ?? plugin.priority, phases, dispose };
    } catch (err) {
      dispose();
      const fields = { plugin: name, kind: owner.kind, id: owner.id, err };
      this.#services.log.error(fields, 'a plugin could not be built, so its stream route is closed');
      throw err;
    }
  }

  close(): Promise<void> {
    return this.roster.close();
  }

  #reuse(instance: PluginInstance | undefined, written: unknown): PluginInstance | undefined {
    const isCurrent = instance && !this.#outdated.has(instance.plugin.name);
    if (!isCurrent || !isDeepStrictEqual(instance.written, written)) return undefined;
    instance.retain();
    return instance;
  }

  /** Not through the catalog, which would read a header's value as a reference to the environment. */
  #parseFilters(config: unknown): Usable {
    const plugin = this.#services.catalog.filters;
    if (plugin === undefined) throw new Error('it is not installed');
    const checked = validate(plugin.schema, config);
    if (!checked.ok) throw new Error(checked.faults.map(describeFault).join('; '));
    return { plugin, config, meta: {} };
  }

  #scriptInstance(owner: Entity, written: { script: string }): PluginInstance {
    const { catalog, log, shared, metrics } = this.#services;
    const phases = catalog.scripts.routeScript(written.script, {
      namespace: owner.origin.namespace,
      log,
      shared,
      metrics,
    });
    return new PluginInstance(ROUTE_SCRIPT, written, {}, phases, () => void phases.dispose?.());
  }

  #instantiate(owner: Entity, name: string, written: unknown, isFilters: boolean): PluginInstance {
    const usable = isFilters ? this.#parseFilters(written) : this.parse(name, written, 'route');
    if (usable.meta.disable) return new PluginInstance(usable.plugin, written, usable.meta);
    const cleanUps: CleanUp[] = [];
    const dispose = (): void => this.#dispose(cleanUps);
    try {
      // Translation has checked the upstreams of filters, which a ReferenceGrant may let be another namespace's.
      const build = isFilters
        ? { owner, cleanUps, confinement: undefined }
        : buildFor(owner, usable.plugin, written, cleanUps);
      const phases = this.#create(usable, `${owner.kind}/${owner.id}/${name}`, build);
      return new PluginInstance(usable.plugin, written, usable.meta, phases, cleanUps.length > 0 ? dispose : undefined);
    } catch (error) {
      dispose();
      throw error;
    }
  }

  #create({ plugin, config, meta }: Usable, key: string, build: Build): Phases {
    const { owner, cleanUps } = build;
    const scope = this.#scopeFor(plugin, key, build);
    if (meta.disable) return {};
    const phases = plugin.create(withOwnKeys(plugin, config, owner), scope);
    if (phases.dispose) cleanUps.push(phases.dispose);
    if (meta.pre_function === undefined) return applyMeta(phases, meta, owner, plugin);
    const place = { namespace: owner.origin.namespace, log: scope.log, shared: scope.shared, metrics: scope.metrics };
    const before = this.#services.catalog.scripts.preFunction(meta.pre_function, config, place);
    cleanUps.push(before.dispose);
    return applyMeta(withPreFunction(phases, before), meta, owner, plugin);
  }

  #scopeFor(plugin: Plugin, key: string, build: Build): PluginScope {
    const { owner, cleanUps, confinement } = build;
    const running = this.roster.get(plugin.name);
    if (!running) throw new Error('the plugin failed to start');
    // Requests are counted only for a plugin that has something to end after the last of them.
    if (plugin.destroy) cleanUps.push(running.hold());
    let inlineUpstreams = 0;
    return {
      ...running.host,
      owner: { kind: owner.kind, id: owner.id, origin: owner.origin },
      key: stateKey(owner, key),
      consumers: this.#services.consumersFor(plugin.name),
      upstream: (given) => {
        confinement?.checkUpstream(given);
        if (typeof given !== 'object') return { id: String(given) };
        const id = `${key}#${given.slot ?? inlineUpstreams++}`;
        cleanUps.push(this.#services.upstreams.hold(id, given));
        return { id };
      },
      publicEndpoint: (method, path) => this.roster.publicEndpoints.find(method, path),
      proto: (id) => (confinement?.mayReadProto(String(id)) === false ? undefined : this.protos.get(String(id))),
      nested: (name, written, slot) => {
        this.#nesters.set(name, (this.#nesters.get(name) ?? new Set<string>()).add(plugin.name));
        const usable = this.parse(name, written, 'route');
        confinement?.checkNested(usable.plugin, usable.config);
        return this.#create(usable, `${key}/${slot}`, build);
      },
    };
  }

  #dispose(cleanUps: CleanUp[]): void {
    void this.roster.disposals.run(cleanUps);
  }
}
