import type { JsonObject } from '../../../base/json.ts';
import { PluginBuilder } from '../../core/plugins/builder.ts';
import { compact } from '../../core/values.ts';
import type { Name } from './names.ts';
import type { Reading } from './reading.ts';

/** A plugin that some settings ask for. Its problems are laid at `from`, or for a member at its entry in `sources`. */
export interface Wanted {
  plugin: string;
  config: JsonObject;
  from: Name;
  sources?: Record<string, Name>;
}

export function buildWanted(reading: Reading, wanted: readonly (Wanted | undefined)[]): JsonObject {
  const builder = new PluginBuilder(reading.job);
  for (const { plugin, config, from, sources = {} } of wanted.filter((one) => one !== undefined)) {
    const fieldOf = (member: string): string =>
      reading.field(Object.entries(sources).find(([part]) => member.startsWith(part))?.[1] ?? from);
    builder.add(plugin, compact(config), { name: reading.field(from), config: fieldOf });
  }
  return builder.plugins;
}
