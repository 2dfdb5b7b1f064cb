import { messageOf } from '../../base/json.ts';
import type { Logger } from '../../base/logger.ts';
import type { KubeClient, Selection } from '../../kube/client.ts';
import { hasStatus } from '../../kube/errors.ts';
import { Reflector, TUNING } from '../../kube/reflector.ts';
import type { WatchedKind } from '../../model/api-kind.ts';
import type { ResourceCache } from '../cache.ts';
import type { Source } from '../source.ts';
import { storeIfChanged } from '../store.ts';

export interface SelectionParts {
  client: KubeClient;
  cache: ResourceCache;
  log: Logger;
}

export type SelectionSource = Pick<Source, 'start' | 'stop'>;

/** Follows a few objects of a namespace that is not watched. A refusal by RBAC does not hold up the start. */
export function selectionSource(
  kind: WatchedKind,
  selection: Selection,
  { client, cache }: SelectionParts,
  complain: (cause: string) => void,
): SelectionSource {
  let reflector: Reflector | undefined;
  let trouble: string | undefined;
  const watch = (settle: () => void): void => {
    reflector = new Reflector(client, kind, selection, TUNING, {
      onSet: (resource) => storeIfChanged(cache, resource),
      onDelete: (key) => cache.delete(key),
      onListed: settle,
      onWatching(): void {
        trouble = undefined;
      },
      onFailure(error): void {
        if (hasStatus(error, 403)) settle();
        const cause = messageOf(error);
        if (hasStatus(error, 410) || cause === trouble) return;
        trouble = cause;
        complain(cause);
      },
    });
  };
  return { start: () => new Promise<void>(watch), stop: async () => reflector?.stop() };
}
