// `PUT /plugins/reload`, of the Admin API and of the Control API.
import { isDeepStrictEqual } from 'node:util';
import { messageOf } from '../../base/json.ts';
import { readSettingsFile, type Settings } from '../settings/load.ts';

const KEYS = { plugins: 'plugins', pluginAttributes: 'plugin_attr', wasm: 'wasm' } as const;

/** APISIX would take these from its file again. Here they are read at start, and the caller must not think otherwise. */
export async function staleSettings({ configFile }: Settings): Promise<string[]> {
  if (configFile === undefined) return [];
  try {
    const file = await readSettingsFile(configFile.path, process.env);
    return (['plugins', 'pluginAttributes', 'wasm'] as const)
      .filter((name) => !isDeepStrictEqual(file[name], configFile[name]))
      .map((name) => `${file.path}: ${KEYS[name]} has changed, which needs a restart`);
  } catch (error) {
    return [messageOf(error)];
  }
}
