import { keyOf, type Resource } from '../model/resource.ts';

/** `before` is absent for a new object, and `after` for a deleted one. */
type CacheListener = (key: string, before: Resource | undefined, after: Resource | undefined) => void;

/** The objects that sources have delivered, by `resourceKey`. */
export class ResourceCache {
  readonly #resources = new Map<string, Resource>();
  readonly #listeners: CacheListener[] = [];

  get(key: string): Resource | undefined {
    return this.#resources.get(key);
  }

  values(): Iterable<Resource> {
    return this.#resources.values();
  }

  set(resource: Resource): void {
    const key = keyOf(resource);
    const before = this.#resources.get(key);
    this.#resources.set(key, resource);
    for (const listener of this.#listeners) listener(key, before, resource);
  }

  delete(key: string): void {
    const before = this.#resources.get(key);
    if (!this.#resources.delete(key)) return;
    for (const listener of this.#listeners) listener(key, before, undefined);
  }

  subscribe(listener: CacheListener): void {
    this.#listeners.push(listener);
  }
}
