import { messageOf } from '../../base/json.ts';
import type { Logger } from '../../base/logger.ts';
import { KINDS } from '../../kinds/index.ts';
import type { KubeClient, Selection } from '../../kube/client.ts';
import { hasStatus } from '../../kube/errors.ts';
import { Reflector, TUNING } from '../../kube/reflector.ts';
import { trimResource } from '../../kube/trim.ts';
import type { SecretReference } from '../../model/kubernetes/common.ts';
import type { Resource } from '../../model/resource.ts';
import type { ResourceCache } from '../cache.ts';
import type { Source } from '../source.ts';
import { storeIfChanged } from '../store.ts';

interface Parts {
  client: KubeClient;
  cache: ResourceCache;
  log: Logger;
}

/** RBAC can grant a list or a watch of one name only if it is asked for like this. */
const selectionOf = ({ namespace, name }: SecretReference): Selection => ({
  namespace,
  fieldSelector: `metadata.name=${name}`,
});

/** The Secret, if it exists. */
export async function readSecret(client: KubeClient, secret: SecretReference): Promise<Resource[]> {
  const { items } = await client.list(KINDS.Secret, selectionOf(secret));
  return items.flatMap((item) => trimResource(KINDS.Secret, item) ?? []);
}

/** Follows a Secret of a namespace that is not watched. A refusal by RBAC does not hold up the start. */
export function secretSource(secret: SecretReference, { client, cache, log }: Parts): Pick<Source, 'start' | 'stop'> {
  let reflector: Reflector | undefined;
  let trouble: string | undefined;
  const watch = (settle: () => void): void => {
    reflector = new Reflector(client, KINDS.Secret, selectionOf(secret), TUNING, {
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
        log.warn({ secret: `${secret.namespace}/${secret.name}`, cause }, 'a Secret cannot be watched; trying again');
      },
    });
  };
  return { start: () => new Promise<void>(watch), stop: async () => reflector?.stop() };
}
