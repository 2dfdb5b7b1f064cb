import type { Plugin } from '../../sdk/index.ts';
import type { LuaPlace } from '../lua/plugins/load.ts';
import { evaluateModule, type ModuleGraph } from '../modules/evaluate.ts';
import { checkedPlugin } from '../modules/exported.ts';
import type { WasmPluginEntry } from '../wasm/index.ts';

/** One version of a user's plugin, as plain data. It loads the same whatever has since become of the user's files. */
export type PluginSource =
  | { kind: 'module'; graph: ModuleGraph }
  | ({ kind: 'lua'; file: string } & LuaPlace)
  | ({ kind: 'lua-hook'; hook: string } & LuaPlace)
  | { kind: 'wasm'; entry: WasmPluginEntry; content: Uint8Array };

export async function loadSource(source: PluginSource): Promise<Plugin> {
  switch (source.kind) {
    case 'module':
      return checkedPlugin((await evaluateModule(source.graph)).default);
    case 'lua':
      return (await import('../lua/plugins/load.ts')).loadLuaPlugin(source.file, source);
    case 'lua-hook':
      return (await import('../lua/plugins/load.ts')).loadModuleHook(source);
    case 'wasm':
      return (await import('../wasm/index.ts')).loadWasmPlugin(source.entry, source.content);
  }
}

/** Frees a plugin that was never started. Only a Lua plugin holds anything by then: its slot in a VM. */
export async function unloadSource(source: PluginSource, plugin: Plugin): Promise<void> {
  if (source.kind === 'lua' || source.kind === 'lua-hook') await plugin.destroy?.();
}
