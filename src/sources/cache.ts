import type { Logger } from '../base/logger.ts';
import { keyOf, type Resource } from '../model/resource.ts';

/** `before` is absent for a new object, and `after` for a deleted one. */
type CacheListener = (key: string, before: Resource | undefined, after: Resource | undefined) => void;

/** The objects that sources have delivered, by `resourceKey`. */
export class ResourceCache {
  readonly #resources = new Map<string, Resource>();
  readonly #listeners: CacheListener[] = [];
  readonly #log: Logger | undefined;

  /** With a log, a listener's error goes there, and costs neither the other listeners nor the source. */
  constructor(log?: Logger) {
    this.#log = log;
  }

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
    this.#announce(key, before, resource);
  }

  delete(key: string): void {
    const before = this.#resources.get(key);
    if (this.#resources.delete(key)) this.#announce(key, before, undefined);
  }

  subscribe(listener: CacheListener): void {
    this.#listeners.push(listener);
  }

  #announce(key: string, before: Resource | undefined, after: Resource | undefined): void {
    for (const listener of this.#listeners) {
      try {
        listener(key, before, after);
      } catch (err) {
        if (!this.#log) throw err;
        this.#log.error({ err, object: key }, 'a change to an object could not be handled');
      }
    }
  }
}
