import type { HeaderList } from '../../sdk/index.ts';

// Many backends read an underscore as a dash.
const canonical = (name: string): string => name.toLowerCase().replaceAll('_', '-');

/** Request headers that the gateway sets and backends trust, so a client's own copy must be removed. */
export class SuppliedHeaders {
  readonly #names: ReadonlySet<string>;

  constructor(names: readonly string[]) {
    this.#names = new Set(names.map(canonical));
  }

  removeFrom({ wire }: HeaderList): void {
    if (this.#names.size === 0) return;
    for (let at = wire.length - 3; at >= 0; at -= 3) if (this.#names.has(canonical(wire[at] ?? ''))) wire.splice(at, 3);
  }
}
