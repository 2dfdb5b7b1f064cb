import { behaviourOf } from '../../kinds/index.ts';
import type { Resource } from '../../model/resource.ts';
import type { ResourceCache } from '../../sources/cache.ts';
import { topics } from './dependencies.ts';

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
    return [...(this.#members.get(topic) ?? [])].sort().flatMap((key) => this.#cache.get(key) ?? []);
  }

  #topicsOf(resource: Resource | undefined): string[] {
    const indexes = (resource && behaviourOf(resource.kind)?.indexes) ?? [];
    return indexes.flatMap((index) =>
      (resource ? index.keysOf(resource) : []).map((key) => topics.index(index.name, key)),
    );
  }
}
