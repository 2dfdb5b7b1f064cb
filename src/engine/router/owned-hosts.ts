/** The hosts of the routes that have `owns_hosts`. */
export class OwnedHosts {
  readonly #byRoute = new Map<string, readonly string[]>();
  readonly #counts = new Map<string, number>();

  set(routeId: string, hosts: readonly string[]): void {
    for (const host of this.#byRoute.get(routeId) ?? []) this.#count(host, -1);
    for (const host of hosts) this.#count(host, 1);
    if (hosts.length > 0) this.#byRoute.set(routeId, hosts);
    else this.#byRoute.delete(routeId);
  }

  /** The name itself, or its wildcard of one label. */
  ownerOf(host: string): string | undefined {
    if (this.#counts.size === 0) return undefined;
    if (this.#counts.has(host)) return host;
    const dot = host.indexOf('.');
    const wildcard = `*${host.slice(dot)}`;
    return dot > 0 && this.#counts.has(wildcard) ? wildcard : undefined;
  }

  #count(host: string, by: number): void {
    const count = (this.#counts.get(host) ?? 0) + by;
    if (count > 0) this.#counts.set(host, count);
    else this.#counts.delete(host);
  }
}
