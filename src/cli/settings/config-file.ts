import { readFileSync } from 'node:fs';
import { decodeText } from '../../base/decode.ts';
import { isObject, type JsonObject, messageOf } from '../../base/json.ts';
import { suggestion } from '../../base/spelling.ts';
import { loadYaml, SyntaxFault } from '../../base/yaml.ts';
import type { DiscoverySettings } from '../../model/discovery.ts';
import { readDiscovery } from './discovery.ts';
import { UsageError } from './reader.ts';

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
}

function readValues(path: string): unknown {
  try {
    return loadYaml(decodeText(readFileSync(path)).text, 'standalone') ?? {};
  } catch (error) {
    if (error instanceof SyntaxFault) throw new UsageError(`${path}:${error.lineOffset + 1}: ${error.message}`);
    const isMissing = isObject(error) && error.code === 'ENOENT';
    throw new UsageError(`${path}: ${isMissing ? 'no such file' : messageOf(error)}`);
  }
}

function isNameList(value: unknown): value is string[] {
  return Array.isArray(value) && value.every((name) => typeof name === 'string');
}

export function readConfigFile(path: string, flagNames: readonly string[]): ConfigFile {
  const values = readValues(path);
  if (!isObject(values)) throw new UsageError(`${path}: must be a map of settings`);
  const known = [...flagNames, 'plugins', 'plugin_attr', 'wasm', 'ext-plugin', 'discovery'];
  const unknown = Object.keys(values).find((key) => !known.includes(key));
  if (unknown !== undefined) throw new UsageError(`${path}: ${unknown}: unknown key${suggestion(unknown, known)}`);

  const plugins = values.plugins ?? undefined;
  const pluginAttributes = values.plugin_attr ?? {};
  if (plugins !== undefined && !isNameList(plugins)) throw new UsageError(`${path}: plugins: must be a list of names`);
  if (!isObject(pluginAttributes)) throw new UsageError(`${path}: plugin_attr: must be a map, by plugin name`);
  return {
    path,
    values,
    plugins,
    pluginAttributes,
    wasm: values.wasm ?? undefined,
    discovery: readDiscovery(path, values.discovery),
  };
}
