import type { Logger } from '../../base/logger.ts';
import type { Reconciler } from '../../controller/reconciler.ts';
import { keyOf } from '../../model/resource.ts';
import type { ResourceCache } from '../../sources/cache.ts';
import { describeKey } from '../../translate/core/ids.ts';

/** Logs each object of another class once. In a cluster those are normal, but files were given to Portico itself. */
export function logPassedOver(cache: ResourceCache, reconciler: Reconciler, log: Logger): void {
  let logged = new Map<string, string>();
  let isDue = false;
  const logNew = (): void => {
    isDue = false;
    const current = new Map(reconciler.passedOver().map(({ resource, cause }) => [keyOf(resource), cause]));
    for (const [key, cause] of current)
      if (logged.get(key) !== cause) log.warn({ object: describeKey(key), cause }, 'object is passed over');
    logged = current;
  };
  // An object's IngressClass may come later in the same files.
  cache.subscribe(() => {
    if (!isDue) setImmediate(logNew);
    isDue = true;
  });
}
