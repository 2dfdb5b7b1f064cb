// The entry of a serving thread.
import { parentPort, workerData } from 'node:worker_threads';
import type { PluginSource } from '../../runtimes/directory/source.ts';
import { servingThread } from '../../sdk/gateway.ts';
import type { Plugin } from '../../sdk/plugin.ts';
import { limitOptimiserHold } from '../../workers/optimiser.ts';
import type { ThreadData } from '../../workers/protocol.ts';
import { runServingThread } from '../../workers/serving.ts';
import { allowedBuiltIns, type CatalogSettings, createCatalog } from '../catalog.ts';

const data: ThreadData<CatalogSettings> = workerData;
servingThread.index = data.index;
servingThread.count = data.count;
limitOptimiserHold();

async function load(name: string, source: PluginSource | undefined): Promise<Plugin | undefined> {
  if (source === undefined) return allowedBuiltIns(data.setup).find((plugin) => plugin.name === name);
  const { loadSource } = await import('../../runtimes/directory/source.ts');
  const plugin = await loadSource(source);
  if (plugin.name !== name) throw new Error('name: must be the same each time that the file is loaded');
  return plugin;
}

if (parentPort) runServingThread(parentPort, data, createCatalog(data.setup), { load });
