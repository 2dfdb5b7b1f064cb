import { isObject, type JsonObject } from '../../base/json.ts';
import { suggestion } from '../../base/spelling.ts';
import type { DiscoverySettings } from '../../model/discovery.ts';
import type { Unhonoured } from './apisix/conversion.ts';
import { convertApisixConfig, isApisixConfig } from './apisix/convert.ts';
import { readDiscovery } from './discovery.ts';
import { type Inputs, UsageError } from './reader.ts';
import { readYamlFile } from './yaml-file.ts';

/** The keys that have no flag. */
export interface PluginSettings {
  /** The plugins that may be used. All, if absent. */
  plugins?: string[];
  pluginAttributes: JsonObject;
  /** As it was written: its schema comes with the Wasm runtime, which is loaded only if it is there. */
  wasm?: unknown;
  discovery?: DiscoverySettings | undefined;
}

export interface ConfigFile extends PluginSettings {
  path: string;
  values: JsonObject;
  /** Of APISIX's `config.yaml`: the key that each of `values` came from, and the keys that are not honoured. */
  keys: Record<string, string>;
  unhonoured: Unhonoured[];
}

function isNameList(value: unknown): value is string[] {
  return Array.isArray(value) && value.every((name) => typeof name === 'string');
}

export function readConfigFile(path: string, flagNames: readonly string[], variables: Inputs['variables']): ConfigFile {
  const written = readYamlFile(path);
  const known = [...flagNames, 'plugins', 'plugin_attr', 'wasm', 'ext-plugin', 'discovery'];
  const converted = isApisixConfig(written) ? convertApisixConfig(path, written, known, variables) : undefined;
  const { values = written, keys = {}, unhonoured = [] } = converted ?? {};
  const unknown = converted ? undefined : Object.keys(values).find((key) => !known.includes(key));
  if (unknown !== undefined) throw new UsageError(`${path}: ${unknown}: unknown key${suggestion(unknown, known)}`);

  const plugins = values.plugins ?? undefined;
  const pluginAttributes = values.plugin_attr ?? {};
  if (plugins !== undefined && !isNameList(plugins)) throw new UsageError(`${path}: plugins: must be a list of names`);
  if (!isObject(pluginAttributes)) throw new UsageError(`${path}: plugin_attr: must be a map, by plugin name`);
  return {
    path,
    values,
    keys,
    unhonoured,
    plugins,
    pluginAttributes,
    wasm: values.wasm ?? undefined,
    discovery: readDiscovery(path, values.discovery),
  };
}
