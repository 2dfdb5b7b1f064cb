import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Reconciler } from '../../controller/reconciler.ts';
import type { PluginCatalog } from '../../engine/plugins/catalog.ts';
import type { WorkerPool } from '../../engine/threads/pool.ts';
import type { Logger } from '../../model/logger.ts';
import type { Locate } from '../../sources/files/locator.ts';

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
  /** Absent while the Admin API is off. It checks the key itself. */
  admin?: {
    handle(request: IncomingMessage, response: ServerResponse): void;
    roleOf(request: IncomingMessage): string | undefined;
  };
  log: Logger;
}
