// `PUT /plugins/reload`, of the Admin API and of the Control API.
import { isDeepStrictEqual } from 'node:util';
import { messageOf } from '../../base/json.ts';
import { readSettingsFile, type Settings } from '../settings/load.ts';

export const PLUGIN_KEYS = { plugins: 'plugins', pluginAttributes: 'plugin_attr', wasm: 'wasm' } as const;

/** APISIX would take these from its file again. This call does not, and its caller must know. */
export async function staleSettings({ configFile }: Settings): Promise<string[]> {
  if (configFile === undefined) return [];
  try {
    const file = await readSettingsFile(configFile.path, process.env);
    return (['plugins', 'pluginAttributes', 'wasm'] as const)
      .filter((name) => !isDeepStrictEqual(file[name], configFile[name]))
      .map((name) => `${file.path}: ${PLUGIN_KEYS[name]} has changed, which needs "portico reload" or a restart`);
  } catch (error) {
    return [messageOf(error)];
  }
}
