// From settings to the user's plugins. Without any, no runtime is loaded.
import type { PluginCatalog } from '../engine/plugins/catalog.ts';
import type { LibraryOptions, LoadProblem, PluginLibrary } from '../runtimes/directory/library.ts';
import type { PluginPlaces, Scan } from '../runtimes/directory/scan.ts';
import type { Settings } from './settings/load.ts';
import { UsageError } from './settings/reader.ts';

export interface OpenLibrary {
  library: PluginLibrary;
  places: PluginPlaces;
  scan: Scan;
}

export async function openLibrary(
  settings: Settings,
  activate: LibraryOptions['activate'],
): Promise<OpenLibrary | undefined> {
  if (settings.pluginDirs.length === 0) return undefined;
  const { scanPlugins } = await import('../runtimes/directory/scan.ts');
  const { PluginLibrary } = await import('../runtimes/directory/library.ts');
  const places = { directories: settings.pluginDirs };
  const scan = await scanPlugins(places);
  for (const [directory, cause] of scan.unreadable) throw new UsageError(`--plugin-dir: ${directory}: ${cause}`);
  const library = new PluginLibrary({ allowed: settings.plugins, activate });
  await library.update(scan);
  return { library, places, scan };
}

/** For a command that reads them once, and starts none. */
export async function addUserPlugins(catalog: PluginCatalog, settings: Settings): Promise<LoadProblem[]> {
  const opened = await openLibrary(settings, async (name, version) => catalog.set(name, version?.plugin));
  return opened?.library.problems() ?? [];
}
