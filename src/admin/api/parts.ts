import type { Logger } from '../../base/logger.ts';
import type { PluginCatalog } from '../../catalog/catalog.ts';
import type { Reconciler } from '../../controller/reconciler.ts';
import type { ResourceCache } from '../../sources/cache.ts';
import type { AdminStore } from '../store/store.ts';

export interface AdminParts {
  store: AdminStore;
  cache: ResourceCache;
  catalog: PluginCatalog;
  reconciler: Pick<Reconciler, 'preview' | 'rehearse' | 'entities'>;
  /** Resolves once all that is in the cache is being served. */
  settled(): Promise<void>;
  /** Loads the user's plugins that have changed, and resolves to what is not in force. */
  reloadPlugins(): Promise<string[]>;
  log: Logger;
}
