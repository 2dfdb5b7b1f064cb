// Stored objects as standalone resources of the cache, which they share with manifest files.
import { keyOf, type Resource, resourceKey, STANDALONE } from '../../model/resource.ts';
import type { ResourceCache } from '../../sources/cache.ts';
import type { Identity, Reading, StoredObject } from './record.ts';

const SOURCE_ANNOTATION = 'portico.dev/source';
const SOURCE = 'admin-api';

export const cacheKeyOf = ({ kind, id }: Identity): string => resourceKey(kind, '', id);

/** Whether a resource of the cache was written through the Admin API. */
export function isFromAdminApi(resource: Resource | undefined): boolean {
  return resource?.apiVersion === STANDALONE && resource.metadata.annotations?.[SOURCE_ANNOTATION] === SOURCE;
}

export function resourceOf(object: StoredObject, fault?: Reading['fault']): Resource {
  const metadata = {
    name: object.id,
    namespace: '',
    // A new uid discards the last good spec, which may hold the secrets that were just revoked.
    uid: fault?.type === 'locked' ? 'locked' : String(object.createdIndex),
    generation: object.modifiedIndex,
    creationTimestamp: new Date(object.createdIndex).toISOString(),
    annotations: { [SOURCE_ANNOTATION]: SOURCE },
  };
  return { apiVersion: STANDALONE, kind: object.kind, metadata, spec: object.value, unreadable: fault?.cause };
}

/** An item of a file hides the stored object with its id, for as long as it is there. */
export class Publisher {
  readonly #cache: ResourceCache;
  readonly #wanted = new Map<string, Resource>();

  constructor(cache: ResourceCache, onHidden: (resource: Resource) => void) {
    this.#cache = cache;
    cache.subscribe((key, before, after) => {
      const wanted = this.#wanted.get(key);
      if (wanted && after && before === wanted) onHidden(wanted);
      // Deferred, or later listeners would get the two changes in the wrong order.
      if (wanted && !after) queueMicrotask(() => this.#show(key));
    });
  }

  /** Returns whether the object is published. */
  set(resource: Resource): boolean {
    this.#wanted.set(keyOf(resource), resource);
    return this.#show(keyOf(resource));
  }

  delete(identity: Identity): void {
    const key = cacheKeyOf(identity);
    if (this.#wanted.delete(key) && isFromAdminApi(this.#cache.get(key))) this.#cache.delete(key);
  }

  #show(key: string): boolean {
    const [wanted, present] = [this.#wanted.get(key), this.#cache.get(key)];
    if (!wanted || (present && !isFromAdminApi(present))) return false;
    if (present !== wanted) this.#cache.set(wanted);
    return true;
  }
}
