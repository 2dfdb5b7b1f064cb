import { type JsonObject, messageOf } from '../../base/json.ts';
import { describeFault } from '../../base/problem.ts';
import { within } from '../../base/timers.ts';
import { plainDefaultsOf } from '../../base/validate.ts';
import type { PluginCatalog } from '../../catalog/catalog.ts';
import type { Consumers, Plugin } from '../../sdk/plugin.ts';
import { type CleanUp, Disposals } from './disposals.ts';
import { Endpoints } from './endpoints.ts';
import { type HostServices, RunningPlugin } from './running.ts';

export interface RosterServices extends HostServices {
  catalog: PluginCatalog;
  /** `plugin_attr`, by plugin name. */
  attributes: JsonObject;
  consumersFor(plugin: string): Consumers<unknown>;
}

/** How long `destroy` waits for `dispose` calls that have begun. */
const DISPOSAL_TIME = 30_000;

/** The plugins that run on this thread, with their metadata and endpoints. */
export class PluginRoster {
  readonly disposals: Disposals;
  readonly controlEndpoints = new Endpoints(() => this.#fromEach((running) => running.controlEndpoints()));
  readonly publicEndpoints = new Endpoints(() =>
    this.#fromEach((running) => running.publicEndpoints(this.#services.consumersFor(running.plugin.name))),
  );
  readonly #services: RosterServices;
  readonly #running = new Map<string, RunningPlugin>();
  readonly #retiring = new Map<RunningPlugin, Promise<void>>();
  readonly #writtenMetadata = new Map<string, JsonObject>();
  readonly #metadataUses = new Map<string, CleanUp>();

  constructor(services: RosterServices) {
    this.#services = services;
    this.disposals = new Disposals(services.log);
    for (const plugin of [...services.catalog.values(), services.catalog.filters ?? []].flat()) {
      try {
        this.#admit(this.start(plugin));
      } catch (err) {
        services.log.error({ plugin: plugin.name, err }, 'a plugin failed to start');
      }
    }
  }

  get(name: string): RunningPlugin | undefined {
    return this.#running.get(name);
  }

  /** Runs the plugin's `init`, or throws. Give the result to `replace` or to `retire`. */
  start(plugin: Plugin): RunningPlugin {
    const { catalog, log, shared, metrics, gateway, attributes } = this.#services;
    const written = attributes[plugin.name];
    const parse = (): unknown => {
      const defaults = written === undefined && plugin.attributesSchema && plainDefaultsOf(plugin.attributesSchema);
      if (defaults) return defaults;
      const { usable, problems } = catalog.parseFor(plugin, written, 'attributes');
      if (usable) return usable.config;
      throw new Error(`plugin_attr.${plugin.name}: ${problems.map(describeFault).join('; ')}`);
    };
    if (written !== undefined) parse();
    const running = new RunningPlugin(
      plugin,
      { log: log.child({ plugin: plugin.name }), shared, metrics, gateway },
      parse,
    );
    try {
      running.init();
    } catch (error) {
      this.retire(running);
      throw error;
    }
    return running;
  }

  /** Puts another version, or none, in the catalog. Returns the one that it replaces, for `retire`. */
  replace(name: string, next: RunningPlugin | undefined): RunningPlugin | undefined {
    const previous = this.#running.get(name);
    this.#running.delete(name);
    this.#services.catalog.set(name, next?.plugin);
    if (next) this.#admit(next);
    this.controlEndpoints.forget();
    this.publicEndpoints.forget();
    try {
      this.#stopUsingMetadata(name);
      if (next) this.setMetadata(name, this.#writtenMetadata.get(name));
    } catch (error) {
      this.#services.log.error({ plugin: name, cause: messageOf(error) }, "a plugin's new version has no metadata");
    }
    return previous;
  }

  /** Destroys a version once nothing uses it and its instances are disposed of. */
  retire(running: RunningPlugin): void {
    const retired = running.idle().then(async () => {
      await within(DISPOSAL_TIME, this.disposals.settled());
      await this.disposals.run([() => running.destroy()]);
      this.#retiring.delete(running);
    });
    this.#retiring.set(running, retired);
  }

  /** Throws if the metadata is bad. */
  setMetadata(name: string, written: JsonObject | undefined): void {
    if (written === undefined) this.#writtenMetadata.delete(name);
    else this.#writtenMetadata.set(name, written);
    const metadata = written && this.#parseMetadata(name, written);
    const running = this.#running.get(name);
    this.#stopUsingMetadata(name);
    if (!running) return;
    running.metadata = metadata;
    const stop = metadata === undefined ? undefined : running.plugin.useMetadata?.(metadata, running.host);
    if (stop) this.#metadataUses.set(name, stop);
  }

  async close(): Promise<void> {
    for (const name of this.#metadataUses.keys()) this.#stopUsingMetadata(name);
    await this.disposals.settled();
    for (const running of this.#retiring.keys()) running.stopWaiting();
    const destroying = this.disposals.run([...this.#running.values()].map((running) => () => running.destroy()));
    this.#running.clear();
    await Promise.all([destroying, ...this.#retiring.values()]);
  }

  #admit(running: RunningPlugin): void {
    running.publishVariables();
    this.#running.set(running.plugin.name, running);
  }

  #parseMetadata(name: string, { id: _id, ...fields }: JsonObject): unknown {
    const { usable, problems } = this.#services.catalog.parse(name, fields, 'metadata');
    if (usable) return usable.config;
    throw new Error(problems.map(describeFault).join('; '));
  }

  #stopUsingMetadata(name: string): void {
    const stop = this.#metadataUses.get(name);
    this.#metadataUses.delete(name);
    if (stop) void this.disposals.run([stop]);
  }

  #fromEach<T>(list: (running: RunningPlugin) => readonly T[]): T[] {
    return [...this.#running.values()].flatMap((running) => {
      try {
        return list(running);
      } catch (err) {
        this.#services.log.error({ plugin: running.plugin.name, err }, "a plugin's endpoints could not be listed");
        return [];
      }
    });
  }
}
