// A global rule that names a removed access-control plugin must also close on a replica that never saw the plugin.
import type { PluginCatalog } from '../../catalog/catalog.ts';
import type { State, StateSection } from '../../model/state.ts';

export class RemovedGuards {
  readonly #section: StateSection<true>;
  readonly #catalog: PluginCatalog;
  readonly #kept = new Set<string>();

  /** `onChange` gets the name of a plugin that another replica has noted. */
  constructor(state: State, catalog: PluginCatalog, onChange: (name: string) => void) {
    this.#section = state.section('guard', { const: true }, onChange);
    this.#catalog = catalog;
  }

  has(name: string): boolean {
    const wasGuard = this.#kept.has(name) || this.#catalog.wasGuard(name) || this.#section.get(name) === true;
    if (wasGuard) this.#kept.add(name);
    return wasGuard;
  }

  /** Stores those that are missing and that some object still names. */
  save(isNamed: (name: string) => boolean): void {
    for (const name of this.#kept) {
      if (isNamed(name) && !this.#catalog.get(name)) this.#section.keep(name, true);
      else {
        this.#kept.delete(name);
        this.#section.drop(name);
      }
    }
  }
}
