// From settings to the user's plugins. Without any, no runtime is loaded.
import { resolve } from 'node:path';
import { describeFault, under } from '../base/problem.ts';
import { validateWithDefaults } from '../base/validate.ts';
import type { PluginCatalog } from '../catalog/catalog.ts';
import type { LibraryOptions, LoadProblem, PluginLibrary } from '../runtimes/directory/library.ts';
import type { PluginPlaces, Scan } from '../runtimes/directory/scan.ts';
import type { WasmPluginEntry } from '../runtimes/wasm/index.ts';
import type { Settings } from './settings/load.ts';
import { UsageError } from './settings/reader.ts';

export interface OpenLibrary {
  library: PluginLibrary;
  places: PluginPlaces;
  scan: Scan;
}

async function readWasmEntries(written: unknown): Promise<WasmPluginEntry[]> {
  if (written === undefined) return [];
  const { wasmPluginSchema } = await import('../runtimes/wasm/index.ts');
  const plugins = { type: 'array', items: { ...wasmPluginSchema, additionalProperties: false }, default: [] } as const;
  const checked = validateWithDefaults(
    { type: 'object', properties: { plugins }, additionalProperties: false },
    written,
  );
  if (!checked.ok) throw new UsageError(under('wasm', checked.faults).map(describeFault).join('; '));
  return checked.value.plugins.map((entry) => ({ ...entry, file: resolve(entry.file) }));
}

export async function openLibrary(
  settings: Settings,
  activate: LibraryOptions['activate'],
): Promise<OpenLibrary | undefined> {
  const wasm = await readWasmEntries(settings.wasm);
  const { luaModuleHook } = settings;
  const luaPath = settings.luaPath.flatMap((given) => given.split(';')).filter((template) => template.includes('?'));
  if (settings.pluginDirs.length + wasm.length + luaPath.length === 0 && !luaModuleHook) return undefined;
  const { MODULE_HOOK } = await import('../runtimes/directory/lua-files.ts');
  const { scanPlugins } = await import('../runtimes/directory/scan.ts');
  const { PluginLibrary } = await import('../runtimes/directory/library.ts');
  const places = {
    directories: settings.pluginDirs.map((given) => resolve(given)),
    wasm,
    luaPath: luaPath.map((template) => resolve(template)),
    luaModuleHook,
  };
  const scan = await scanPlugins(places);
  const missing = places.directories.find((directory) => scan.unreadable.has(directory));
  if (missing) throw new UsageError(`--plugin-dir: ${missing}: ${scan.unreadable.get(missing)}`);
  const allowed = settings.plugins && [...settings.plugins, ...wasm.map(({ name }) => name), MODULE_HOOK];
  const library = new PluginLibrary({ allowed, activate });
  await library.update(scan);
  // Plugins may depend on the hook for what they check.
  const broken = library.problems().find(({ file, severity }) => file === `--${MODULE_HOOK}` && severity === 'error');
  if (broken) throw new UsageError(`${broken.file}: ${broken.cause}`);
  return { library, places, scan };
}

/** For a command that reads them once. With `mustStart`, one whose `init` fails is left out. */
export async function addUserPlugins(
  catalog: PluginCatalog,
  settings: Settings,
  { mustStart = false } = {},
): Promise<LoadProblem[]> {
  const opened = await openLibrary(settings, async (name, version) => {
    // Loading has already started a Wasm module.
    if (mustStart && version && version.source.kind !== 'wasm') {
      const { tryStarting } = await import('./plugin-start.ts');
      await tryStarting({ source: version.source, pluginAttributes: settings.pluginAttributes });
    }
    catalog.set(name, version?.plugin);
  });
  return opened?.library.problems() ?? [];
}
