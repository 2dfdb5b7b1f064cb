import { PluginCatalog } from '../engine/plugins/catalog.ts';
import { describeFault, under } from '../model/problem.ts';
import { suggestion } from '../model/spelling.ts';
import { builtInPlugins } from '../plugins/index.ts';
import type { PluginSettings } from './settings/config-file.ts';
import type { Settings } from './settings/load.ts';
import { UsageError } from './settings/reader.ts';

export type CatalogSettings = Pick<Settings, 'plugins' | 'pluginAttributes' | 'pluginEnv'>;

/** Every thread makes its own from the same settings. */
export function createCatalog({ plugins, pluginAttributes, pluginEnv }: CatalogSettings): PluginCatalog {
  const names = builtInPlugins.map(({ name }) => name);
  const unknown = plugins?.find((name) => !names.includes(name));
  if (unknown !== undefined) throw new UsageError(`plugins: unknown plugin "${unknown}"${suggestion(unknown, names)}`);
  return new PluginCatalog(
    builtInPlugins.filter(({ name }) => plugins?.includes(name) ?? true),
    pluginAttributes,
    new Map(pluginEnv.map((name) => [name, process.env[name]])),
  );
}

/** Throws if `plugin_attr` has an error, and returns its warnings. */
export function checkAttributes(catalog: PluginCatalog, { pluginAttributes }: PluginSettings): string[] {
  const problems = Object.entries(pluginAttributes).flatMap(([name, written]) =>
    under(`plugin_attr.${name}`, catalog.parse(name, written, 'attributes').problems),
  );
  const errors = problems.filter(({ severity }) => severity === 'error');
  if (errors.length > 0) throw new UsageError(errors.map(describeFault).join('; '));
  return problems.map(describeFault);
}
