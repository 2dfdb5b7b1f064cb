// Lets `check` find a plugin whose `init` fails. It runs on a thread of its own, which takes its timers and loops with it.
import { Worker } from 'node:worker_threads';
import type { JsonObject } from '../base/json.ts';
import { packageFile } from '../base/package.ts';
import type { PluginSource } from '../runtimes/directory/source.ts';

const START_TIME = 30_000;

export interface StartOrder {
  source: PluginSource;
  pluginAttributes: JsonObject;
}

/** The thread's one message. */
export interface StartReport {
  failure?: string;
}

/** Throws if the plugin does not start. */
export async function tryStarting(workerData: StartOrder, time = START_TIME): Promise<void> {
  // What the plugin prints must not get into the report.
  const worker = new Worker(packageFile('dist/cli/plugin-start-worker.js'), { workerData, stdout: true });
  let timer: NodeJS.Timeout | undefined;
  // One promise for all outcomes, so that the first stands: the report and the exit can come in the same turn.
  const reported = new Promise<StartReport>((resolve, reject) => {
    timer = setTimeout(() => reject(new Error(`it did not start in ${time / 1000} s`)), time);
    worker.on('message', resolve).on('error', reject);
    worker.on('exit', () => reject(new Error('it ended its thread as it started')));
  });
  try {
    const { failure } = await reported;
    if (failure !== undefined) throw new Error(failure);
  } finally {
    clearTimeout(timer);
    await worker.terminate();
  }
}
