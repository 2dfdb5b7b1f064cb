import { describeFault, under } from '../base/problem.ts';
import { whyAbsent } from '../catalog/absent.ts';
import { PluginCatalog } from '../catalog/catalog.ts';
import { builtInPlugins, internalPlugins } from '../plugins/index.ts';
import { luaPlugins, luaScripts } from '../runtimes/lua/index.ts';
import type { Plugin } from '../sdk/plugin.ts';
import type { PluginSettings } from './settings/config-file.ts';
import type { Settings } from './settings/load.ts';
import { UsageError } from './settings/reader.ts';

export type CatalogSettings = Pick<Settings, 'plugins' | 'pluginAttributes' | 'pluginEnv'>;

const shippedPlugins = [...builtInPlugins, ...luaPlugins];

/** The nginx dialect adds these by itself, and a list that predates them must not close its Ingresses. */
const ALWAYS_ALLOWED = [
  'nginx-headers',
  'nginx-snippet',
  'nginx-hide-headers',
  'forwarded-headers',
  'header-blocklist',
  'request-buffering',
  'path-captures',
  'limit-rate',
];

/** The built-in plugins that the `plugins` list allows. */
export function allowedBuiltIns({ plugins }: Pick<Settings, 'plugins'>): Plugin[] {
  return shippedPlugins.filter(({ name }) => ALWAYS_ALLOWED.includes(name) || (plugins?.includes(name) ?? true));
}

/** Every thread makes its own from the same settings. */
export function createCatalog({ plugins, pluginAttributes, pluginEnv }: CatalogSettings): PluginCatalog {
  return new PluginCatalog(
    [...allowedBuiltIns({ plugins }), ...internalPlugins],
    pluginAttributes,
    new Map(pluginEnv.map((name) => [name, process.env[name]])),
    luaScripts,
  );
}

/** Throws if `plugin_attr` has an error, and returns the warnings of it and of `plugins`. */
export function checkPluginSettings(
  catalog: PluginCatalog,
  { plugins = [], pluginAttributes }: PluginSettings,
): string[] {
  const names = [...catalog.values()].map(({ name }) => name);
  const problems = Object.entries(pluginAttributes)
    .filter(([name]) => names.includes(name))
    .flatMap(([name, written]) => under(`plugin_attr.${name}`, catalog.parse(name, written, 'attributes').problems));
  const errors = problems.filter(({ severity }) => severity === 'error');
  if (errors.length > 0) throw new UsageError(errors.map(describeFault).join('; '));
  // A file from APISIX names plugins that Portico lacks, and a user's plugin may arrive later.
  const unknown = (key: string, given: readonly string[]): string[] =>
    given.filter((name) => !names.includes(name)).map((name) => `${key}: ${whyAbsent(name, names)}`);
  return [
    ...unknown('plugins', plugins),
    ...unknown('plugin_attr', Object.keys(pluginAttributes)),
    ...problems.map(describeFault),
  ];
}
