import { covers } from '../../model/plugin-references.ts';
import type { Endpoint } from '../../sdk/endpoints.ts';

/** The endpoints of all plugins. They are listed on first use, since that reads each plugin's attributes. */
export class Endpoints<Handle> {
  readonly #list: () => Endpoint<Handle>[];
  #sorted: Endpoint<Handle>[] | undefined;

  constructor(list: () => Endpoint<Handle>[]) {
    this.#list = list;
  }

  /** A whole path wins over a prefix, and a longer prefix over a shorter one. */
  find(method: string, path: string): Handle | undefined {
    this.#sorted ??= this.#list().sort(
      (a, b) => Number(a.uri.endsWith('*')) - Number(b.uri.endsWith('*')) || b.uri.length - a.uri.length,
    );
    for (const { methods, uri, handler } of this.#sorted) {
      if (methods.includes(method) && covers(uri, path)) return handler;
    }
    return undefined;
  }

  /** Call it when the plugins change. */
  forget(): void {
    this.#sorted = undefined;
  }
}
