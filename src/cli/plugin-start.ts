// Lets `check` find a plugin whose `init` fails. It runs on a thread of its own, which takes its timers and loops with it.
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import type { JsonObject } from '../base/json.ts';
import { packageFile } from '../base/package.ts';
import type { PluginSource } from '../runtimes/directory/source.ts';

const START_TIME = 30_000;

export interface StartOrder {
  source: PluginSource;
  pluginAttributes: JsonObject;
}

/** Throws if the plugin does not start. */
export async function tryStarting(workerData: StartOrder, time = START_TIME): Promise<void> {
  // What the plugin prints must not get into the report.
  const worker = new Worker(packageFile('dist/cli/plugin-start-worker.js'), { workerData, stdout: true });
  let timer: NodeJS.Timeout | undefined;
  const failure = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(new Error(`it did not start in ${time / 1000} s`)), time);
    worker.on('error', reject).on('exit', () => reject(new Error('it ended its thread as it started')));
  });
  try {
    await Promise.race([once(worker, 'message'), failure]);
  } finally {
    clearTimeout(timer);
    await worker.terminate();
  }
}
