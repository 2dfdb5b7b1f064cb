// A plugin's phases depend on its configuration, so the way to know them is to build the one in its example.
import { parseAllDocuments } from 'yaml';
import { SILENT } from '../../../src/base/logger.ts';
import { PluginCatalog } from '../../../src/catalog/catalog.ts';
import { PHASES } from '../../../src/engine/explain/plugins.ts';
import { PluginFactory } from '../../../src/engine/plugins/factory.ts';
import { releaseGroup } from '../../../src/engine/plugins/instance.ts';
import { createSharedMemory, openSharedState } from '../../../src/engine/state/memory.ts';
import { MetricRegistry } from '../../../src/engine/state/metric-registry.ts';
import { UpstreamRegistry } from '../../../src/engine/upstream/registry.ts';
import type { Entity } from '../../../src/model/entity.ts';
import { isObject, type Plugin } from '../../../src/sdk/index.ts';
import type { Example } from './example.ts';

const OWNER: Entity = {
  kind: 'global_rules',
  id: 'example',
  value: { plugins: {} },
  origin: { kind: 'ApisixGlobalRule', namespace: 'default', name: 'example', createdAt: 0 },
};

/** Wherever a manifest attaches the plugin, as an item of a list or as a member of `plugins`. */
function configsIn(value: unknown, name: string): unknown[] {
  if (Array.isArray(value)) return value.flatMap((item) => configsIn(item, name));
  if (!isObject(value)) return [];
  if (value.name === name && 'config' in value) return [value.config];
  if (isObject(value.plugins) && name in value.plugins) return [value.plugins[name]];
  return configsIn(Object.values(value), name);
}

export class PhaseFinder {
  readonly #factory: PluginFactory;

  constructor(plugins: readonly Plugin[]) {
    // A configuration that cannot be built is expected here: part of it may be in a Secret.
    const services = { log: SILENT, shared: openSharedState(createSharedMemory(), 0), metrics: new MetricRegistry() };
    // Nothing listens there: the names in examples are not for any resolver.
    const dns = { servers: ['127.0.0.1:1'] };
    this.#factory = new PluginFactory({
      ...services,
      catalog: new PluginCatalog(plugins),
      upstreams: new UpstreamRegistry({ ...services, certificates: new Map(), dns }),
      attributes: {},
      consumersFor: () => ({ find: () => undefined, named: () => undefined, all: () => [] }),
    });
  }

  /** Empty if the example's configuration cannot be built on its own. */
  phasesIn({ manifests }: Example, name: string): string[] {
    const documents = parseAllDocuments(manifests).map((document) => document.toJS());
    for (const config of [...configsIn(documents, name), {}]) {
      const group = this.#factory.group(OWNER, { plugins: { [name]: config } });
      const phases = group.instances.get(name)?.phases;
      releaseGroup(group);
      if (phases) return PHASES.filter((phase) => phases[phase]);
    }
    return [];
  }

  close(): Promise<void> {
    return this.#factory.close();
  }
}
