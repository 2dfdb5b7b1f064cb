import type { Plugin } from '../../sdk/index.ts';
import { evaluateModule, type ModuleGraph } from '../modules/evaluate.ts';
import { checkedPlugin } from '../modules/exported.ts';
import type { WasmPluginEntry } from '../wasm/index.ts';

/** One version of a user's plugin, as plain data. It loads the same whatever has since become of the user's files. */
export type PluginSource =
  | { kind: 'module'; graph: ModuleGraph }
  | { kind: 'lua'; file: string; directory: string; files: ReadonlyMap<string, string> }
  | { kind: 'wasm'; entry: WasmPluginEntry; content: Uint8Array };

export async function loadSource(source: PluginSource): Promise<Plugin> {
  switch (source.kind) {
    case 'module':
      return checkedPlugin((await evaluateModule(source.graph)).default);
    case 'lua':
      return (await import('../lua/plugins/plugin-file.ts')).loadLuaPlugin(source.file, source);
    case 'wasm':
      return (await import('../wasm/index.ts')).loadWasmPlugin(source.entry, source.content);
  }
}

/** Frees a plugin that was never started. Only a Lua plugin holds anything by then: its slot in a VM. */
export async function unloadSource(source: PluginSource, plugin: Plugin): Promise<void> {
  if (source.kind === 'lua') await plugin.destroy?.();
}
