// Under strict tenancy, which namespace each host belongs to. A wildcard overlaps every name under it, at any depth.

/** How often each namespace holds each key. */
class Tally {
  readonly #counts = new Map<string, Map<string, number>>();

  /** Returns whether the namespace no longer holds the key. */
  change(key: string, namespace: string, by: number): boolean {
    const holders = this.#counts.get(key) ?? new Map<string, number>();
    const count = (holders.get(namespace) ?? 0) + by;
    if (count > 0) holders.set(namespace, count);
    else holders.delete(namespace);
    if (holders.size > 0) this.#counts.set(key, holders);
    else this.#counts.delete(key);
    return count === 0;
  }

  holderOtherThan(key: string, namespace: string): string | undefined {
    for (const holder of this.#counts.get(key)?.keys() ?? []) if (holder !== namespace) return holder;
    return undefined;
  }
}

/** `a.b.c` and `*.b.c` are both under `*.b.c` and `*.c`. */
function wildcardsOver(host: string): string[] {
  const wildcards = [];
  for (let dot = host.indexOf('.'); dot !== -1; dot = host.indexOf('.', dot + 1)) wildcards.push(`*${host.slice(dot)}`);
  return wildcards;
}

export class HostClaims {
  readonly #claimed = new Tally();
  /** By wildcard, the claims that it would cover. */
  readonly #covered = new Tally();

  rivalOf(host: string, namespace: string): string | undefined {
    for (const pattern of [host, ...wildcardsOver(host)]) {
      const rival = this.#claimed.holderOtherThan(pattern, namespace);
      if (rival !== undefined) return rival;
    }
    return this.#covered.holderOtherThan(host, namespace);
  }

  /** Returns whether the namespace gave up a host. */
  replace(namespace: string, before: readonly string[], after: readonly string[]): boolean {
    for (const host of after) this.#change(host, namespace, 1);
    return before.filter((host) => this.#change(host, namespace, -1)).length > 0;
  }

  #change(host: string, namespace: string, by: number): boolean {
    for (const wildcard of wildcardsOver(host)) this.#covered.change(wildcard, namespace, by);
    return this.#claimed.change(host, namespace, by);
  }
}
