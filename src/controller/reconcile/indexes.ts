import type { Resource } from '../../model/resource.ts';
import type { ResourceCache } from '../../sources/cache.ts';
import { topics } from './dependencies.ts';

const SERVICE_LABEL = 'kubernetes.io/service-name';

/** Finds objects by something other than their names. What they are filed under is also their topic. */
export class ResourceIndex {
  readonly #cache: ResourceCache;
  readonly #members = new Map<string, Set<string>>();

  constructor(cache: ResourceCache) {
    this.#cache = cache;
  }

  /** Returns the topics under which the object was or is filed. */
  update(key: string, before: Resource | undefined, after: Resource | undefined): string[] {
    const [left, joined] = [this.#topicsOf(before), this.#topicsOf(after)];
    for (const topic of left) {
      const members = this.#members.get(topic);
      if (members?.delete(key) && members.size === 0) this.#members.delete(topic);
    }
    for (const topic of joined) this.#members.set(topic, (this.#members.get(topic) ?? new Set<string>()).add(key));
    return [...left, ...joined];
  }

  find(topic: string): Resource[] {
    return [...(this.#members.get(topic) ?? [])].flatMap((key) => this.#cache.get(key) ?? []);
  }

  #topicsOf(resource: Resource | undefined): string[] {
    const service = resource?.kind === 'EndpointSlice' ? resource.metadata.labels?.[SERVICE_LABEL] : undefined;
    return resource && service !== undefined ? [topics.slices(resource.metadata.namespace, service)] : [];
  }
}
