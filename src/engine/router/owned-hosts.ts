function count<Key>(counts: Map<Key, number>, key: Key, by: number): number {
  const total = (counts.get(key) ?? 0) + by;
  if (total > 0) counts.set(key, total);
  else counts.delete(key);
  return total;
}

/** The hosts of the routes that have `owns_hosts`. */
export class OwnedHosts {
  readonly #byRoute = new Map<string, readonly string[]>();
  /** The routes of an Ingress hold the same list, whose hosts count once for them all. */
  readonly #holders = new Map<readonly string[], number>();
  readonly #counts = new Map<string, number>();

  set(routeId: string, hosts: readonly string[]): void {
    const earlier = this.#byRoute.get(routeId);
    if (hosts.length > 0) this.#hold(hosts, 1);
    if (earlier) this.#hold(earlier, -1);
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

  #hold(hosts: readonly string[], by: 1 | -1): void {
    const holders = count(this.#holders, hosts, by);
    if (holders === (by > 0 ? 1 : 0)) for (const host of hosts) count(this.#counts, host, by);
  }
}
