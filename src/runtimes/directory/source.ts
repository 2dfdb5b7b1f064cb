import type { Plugin } from '../../sdk/index.ts';
import { evaluateModule, type ModuleGraph } from '../modules/evaluate.ts';
import { checkedPlugin } from '../modules/exported.ts';

/** One version of a user's plugin, as plain data. It loads the same whatever has since become of the user's files. */
export type PluginSource = { kind: 'module'; graph: ModuleGraph };

export async function loadSource(source: PluginSource): Promise<Plugin> {
  return checkedPlugin((await evaluateModule(source.graph)).default);
}
