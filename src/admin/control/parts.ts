import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Logger } from '../../base/logger.ts';
import type { PluginCatalog } from '../../catalog/catalog.ts';
import type { Reconciler } from '../../controller/reconciler.ts';
import type { DiscoverySettings } from '../../model/discovery.ts';
import type { Locate } from '../../sources/files/locator.ts';
import type { WorkerPool } from '../../workers/pool.ts';

/** What is configured, and where it is written. */
export interface Configuration {
  reconciler: Reconciler;
  catalog: PluginCatalog;
  /** Only with files. */
  locator?: (() => Locate) | undefined;
}

export interface ControlParts extends Configuration {
  workers: Pick<WorkerPool, 'askOne' | 'askAny' | 'askAll'>;
  /** Names that `Host` may have, besides `localhost` and addresses. */
  hosts: readonly string[];
  discovery?: DiscoverySettings | undefined;
  /** Absent while the Admin API is off. It checks the key itself. */
  admin?: {
    handle(request: IncomingMessage, response: ServerResponse): void;
    roleOf(request: IncomingMessage): string | undefined;
  };
  /** Resolves to what is not in force. */
  reloadPlugins(): Promise<string[]>;
  log: Logger;
}
