// The controller's own reading of files, with nothing served.
import { Reconciler } from '../controller/reconciler.ts';
import type { PluginCatalog } from '../engine/plugins/catalog.ts';
import type { Logger } from '../model/logger.ts';
import { ResourceCache } from '../sources/cache.ts';
import type { Manifests } from '../sources/files/read.ts';
import type { Settings } from './settings/load.ts';

const ignore = (): void => {};
/** Whatever goes wrong in translation is also in the object's report. */
export const SILENT: Logger = { debug: ignore, info: ignore, warn: ignore, error: ignore, child: () => SILENT };

export function reconcileOnce({ resources }: Manifests, catalog: PluginCatalog, settings: Settings): Reconciler {
  const cache = new ResourceCache();
  for (const resource of resources) cache.set(resource);
  const reconciler = new Reconciler({ cache, catalog, options: { ...settings, fromFiles: true }, log: SILENT });
  reconciler.reconcile();
  return reconciler;
}
