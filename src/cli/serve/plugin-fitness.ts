// Tries a new version of a plugin on the configurations that are in use, before it replaces the one that serves them.

import { isObject, messageOf } from '../../base/json.ts';
import type { PluginCatalog } from '../../catalog/catalog.ts';
import type { Entity } from '../../model/entity.ts';
import type { Plugin } from '../../sdk/plugin.ts';

/** Throws if the version's `check` crashes on one. To reject one is its right, as it is its schema's. */
export function assertFit(plugin: Plugin, catalog: PluginCatalog, entities: readonly Entity[]): void {
  if (plugin.check === undefined || catalog.get(plugin.name) === undefined) return;
  let crash: string | undefined;
  const check: Plugin['check'] = (config, tools) => {
    try {
      return [...(plugin.check?.(config, tools) ?? [])];
    } catch (error) {
      crash = messageOf(error);
      return undefined;
    }
  };
  for (const { kind, id, value } of entities) {
    const written = 'plugins' in value && isObject(value.plugins) ? value.plugins[plugin.name] : undefined;
    if (written === undefined || kind === 'stream_routes') continue;
    catalog.parseFor({ ...plugin, check }, written, kind === 'consumers' ? 'consumer' : 'route');
    if (crash !== undefined) throw new Error(`it failed on the configuration of ${kind}/${id}: ${crash}`);
  }
}
