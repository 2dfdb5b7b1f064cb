// The entry of a thread that starts one plugin as a serving thread would, with no listener and no routes.
import { parentPort, workerData } from 'node:worker_threads';
import { messageOf } from '../base/json.ts';
import { SILENT } from '../base/logger.ts';
import { PluginCatalog } from '../catalog/catalog.ts';
import { Engine } from '../engine/engine.ts';
import { createSharedMemory, openSharedState } from '../engine/state/memory.ts';
import { loadSource } from '../runtimes/directory/source.ts';
import type { StartOrder, StartReport } from './plugin-start.ts';

// A serving thread survives what an `init` leaves to fail later, such as a refused connection.
process.on('uncaughtException', () => {}).on('unhandledRejection', () => {});

async function start({ source, pluginAttributes }: StartOrder): Promise<StartReport> {
  try {
    const plugin = await loadSource(source);
    const shared = openSharedState(createSharedMemory({ counters: 2 ** 14 }), 0);
    const engine = new Engine({ pluginAttributes }, { catalog: new PluginCatalog([]), shared, log: SILENT });
    engine.stagePlugin(plugin.name, plugin);
    return {};
  } catch (error) {
    return { failure: messageOf(error) };
  }
}

parentPort?.postMessage(await start(workerData));
