import type { Logger } from '../../base/logger.ts';
import type { PluginCatalog } from '../../catalog/catalog.ts';
import type { Reconciler } from '../../controller/reconciler.ts';
import type { ResourceCache } from '../../sources/cache.ts';
import type { AdminStore } from '../store/store.ts';

export interface AdminParts {
  store: AdminStore;
  cache: ResourceCache;
  catalog: PluginCatalog;
  reconciler: Pick<Reconciler, 'preview' | 'entities'>;
  /** Resolves once all that is in the cache is being served. */
  settled(): Promise<void>;
  log: Logger;
}
