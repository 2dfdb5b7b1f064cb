import type { JsonObject } from '../../../base/json.ts';
import { PluginBuilder } from '../../core/plugins/builder.ts';
import { compact } from '../../core/values.ts';
import type { Name } from './names.ts';
import type { IngressSettings } from './settings.ts';

/** A plugin that some settings ask for. Its problems are laid at `from`, or for a member at its entry in `sources`. */
export interface PluginRequest {
  plugin: string;
  config: JsonObject;
  from: Name;
  sources?: Record<string, Name>;
}

export function buildRequested(settings: IngressSettings, wanted: readonly (PluginRequest | undefined)[]): JsonObject {
  const builder = new PluginBuilder(settings.job);
  for (const { plugin, config, from, sources = {} } of wanted.filter((one) => one !== undefined)) {
    const fieldOf = (member: string): string =>
      settings.field(Object.entries(sources).find(([part]) => member.startsWith(part))?.[1] ?? from);
    builder.add(plugin, compact(config), { name: settings.field(from), config: fieldOf });
  }
  return builder.plugins;
}
