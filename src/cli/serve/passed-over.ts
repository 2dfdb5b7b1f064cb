import type { Logger } from '../../base/logger.ts';
import type { ControlLoop } from '../../controller/loop.ts';
import type { Reconciler } from '../../controller/reconciler.ts';
import { keyOf } from '../../model/resource.ts';
import { describeKey } from '../../translate/core/ids.ts';

/** Logs each object of another class once. In a cluster those are normal, but files were given to Portico itself. */
export function logPassedOver(loop: ControlLoop, reconciler: Reconciler, log: Logger): void {
  let logged = new Map<string, string>();
  const logNew = (): void => {
    const current = new Map(reconciler.passedOver().map(({ resource, cause }) => [keyOf(resource), cause]));
    for (const [key, cause] of current)
      if (logged.get(key) !== cause) log.warn({ object: describeKey(key), cause }, 'object is passed over');
    logged = current;
  };
  loop.onPass(logNew);
}
