// The controller's own reading of objects, with nothing served.

import { SILENT } from '../base/logger.ts';
import type { PluginCatalog } from '../catalog/catalog.ts';
import { Reconciler, type ReconcilerOptions } from '../controller/reconciler.ts';
import type { Resource } from '../model/resource.ts';
import { ResourceCache } from '../sources/cache.ts';

export function reconcileOnce(
  resources: readonly Resource[],
  catalog: PluginCatalog,
  options: ReconcilerOptions,
): Reconciler {
  const cache = new ResourceCache();
  for (const resource of resources) cache.set(resource);
  // Whatever goes wrong in translation is also in the object's report.
  const reconciler = new Reconciler({ cache, catalog, options, log: SILENT });
  reconciler.reconcile();
  return reconciler;
}
