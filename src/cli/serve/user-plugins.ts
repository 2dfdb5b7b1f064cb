// Keeps the controller's catalog and the serving threads in step with the user's plugin files.

import type { PluginCatalog } from '../../catalog/catalog.ts';
import type { ControlLoop } from '../../controller/loop.ts';
import type { Reconciler } from '../../controller/reconciler.ts';
import type { PluginLibrary, PluginVersion } from '../../runtimes/directory/library.ts';
import type { Scan } from '../../runtimes/directory/scan.ts';
import type { PluginRollout } from '../../workers/plugin-rollout.ts';
import { allowedBuiltIns } from '../catalog.ts';
import type { Settings } from '../settings/load.ts';
import { openLibrary } from '../user-plugins.ts';
import { assertFit } from './plugin-fitness.ts';
import type { Telemetry } from './telemetry.ts';

interface UserPlugins {
  /** Starts swapping, and returns a function that stops it. */
  watch(reconciler: Reconciler, loop: ControlLoop): () => void;
  /** Looks at the files now, and resolves to the errors of those that do not load. */
  reload(): Promise<string[]>;
}

/** Returns a function that logs the problems which are new, and brings the metrics up to date. */
function createReporter(library: PluginLibrary, { log, metrics }: Telemetry): () => void {
  const help = '1 while the latest version of a plugin file is not running because it failed.';
  const failing = metrics.gauge({ name: 'portico_plugin_file_failing', help, labels: ['file'] });
  const failures = metrics
    .counter({ name: 'portico_plugin_load_failures_total', help: 'Versions of plugins that did not load or start.' })
    .series();
  let known = new Set<string>();
  return () => {
    const problems = new Map(library.problems().map((problem) => [JSON.stringify(problem), problem]));
    failing.remove(() => true);
    for (const [key, { file, severity, cause }] of problems) {
      if (severity === 'error') failing.series(file).value = 1;
      if (known.has(key)) continue;
      if (severity === 'warning') {
        log.warn({ file }, cause);
      } else {
        failures.value++;
        log.error({ file, cause }, 'a plugin did not load');
      }
    }
    known = new Set(problems.keys());
  };
}

/** Call it before the first table is made. */
export async function loadUserPlugins(
  settings: Settings,
  catalog: PluginCatalog,
  rollout: PluginRollout,
  telemetry: Telemetry,
): Promise<UserPlugins> {
  const { log } = telemetry;
  let controller: { reconciler: Reconciler; loop: ControlLoop } | undefined;

  async function activate(name: string, version: PluginVersion | undefined): Promise<void> {
    const plugin = version?.plugin ?? allowedBuiltIns(settings).find((builtIn) => builtIn.name === name);
    if (version && controller) assertFit(version.plugin, catalog, controller.reconciler.entities());
    // The threads must have a plugin for as long as the controller sends them objects that hold it.
    if (plugin) await rollout.swap(name, version?.source);
    catalog.set(name, plugin);
    controller?.reconciler.invalidatePlugins([name]);
    await controller?.loop.settled();
    if (!plugin) await rollout.swap(name, undefined);
    log.info({ plugin: name, file: version?.file }, version ? 'a plugin was loaded' : 'a plugin was removed');
  }

  const opened = await openLibrary(settings, activate);
  if (!opened) return { watch: () => () => {}, reload: async () => [] };
  const { library, places, scan } = opened;
  const report = createReporter(library, telemetry);
  report();
  rollout.onStartFailure = (name, cause) => {
    library.noteFailure(name, cause);
    report();
  };

  let updating = Promise.resolve();
  /** One at a time, since the watch and a reload may both ask. */
  function update(scanNow: () => Scan | Promise<Scan>): Promise<void> {
    updating = updating
      .then(async () => library.update(await scanNow()))
      .catch((err) => log.error({ err }, 'a plugin could not be removed'))
      .then(report);
    return updating;
  }

  async function follow(signal: AbortSignal): Promise<void> {
    const { watchPlugins } = await import('../../runtimes/directory/watch.ts');
    for await (const next of watchPlugins(places, scan, signal)) await update(() => next);
  }

  return {
    watch(reconciler, loop): () => void {
      const stopping = new AbortController();
      controller = { reconciler, loop };
      void follow(stopping.signal);
      return () => stopping.abort();
    },
    async reload(): Promise<string[]> {
      const { scanPlugins } = await import('../../runtimes/directory/scan.ts');
      await update(() => scanPlugins(places));
      const errors = library.problems().filter(({ severity }) => severity === 'error');
      return errors.map(({ file, cause }) => `${file}: ${cause}`);
    },
  };
}
