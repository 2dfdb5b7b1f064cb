import { isDeepStrictEqual } from 'node:util';
import { keyOf, type Resource } from '../model/resource.ts';
import type { ResourceCache } from './cache.ts';

/**
 * Sets an object in the cache unless it equals the one there, and returns whichever the cache now holds. A new
 * `resourceVersion` alone is no change: it is noted in place, so that a later write starts from the current one.
 */
export function storeIfChanged(cache: ResourceCache, resource: Resource): Resource {
  const cached = cache.get(keyOf(resource));
  if (cached === resource) return cached;
  if (cached !== undefined) {
    const { resourceVersion } = resource.metadata;
    const metadata = resourceVersion === undefined ? cached.metadata : { ...cached.metadata, resourceVersion };
    if (isDeepStrictEqual({ ...cached, metadata }, resource)) {
      Object.assign(cached.metadata, metadata);
      return cached;
    }
  }
  cache.set(resource);
  return resource;
}
