// Under strict tenancy, which namespace each host belongs to. A wildcard overlaps every name under it, at any depth.

export interface HostClaim {
  host: string;
  namespace: string;
}

/** `a.b.c` and `*.b.c` are both under `*.b.c` and `*.c`. */
function wildcardsOver(host: string): string[] {
  const wildcards = [];
  for (let dot = host.indexOf('.'); dot !== -1; dot = host.indexOf('.', dot + 1)) wildcards.push(`*${host.slice(dot)}`);
  return wildcards;
}

export class HostClaims {
  /** By host, how many times each namespace claims it. */
  readonly #claimed = new Map<string, Map<string, number>>();
  /** By wildcard, the hosts of each namespace that it would cover. */
  readonly #covered = new Map<string, Map<string, Set<string>>>();

  has({ host, namespace }: HostClaim): boolean {
    return this.#claimed.get(host)?.has(namespace) ?? false;
  }

  /** Another namespace's claim that overlaps the host. */
  rivalOf(host: string, asker: string): HostClaim | undefined {
    for (const pattern of [host, ...wildcardsOver(host)]) {
      for (const namespace of this.#claimed.get(pattern)?.keys() ?? []) {
        if (namespace !== asker) return { host: pattern, namespace };
      }
    }
    for (const [namespace, [covered = '']] of this.#covered.get(host) ?? []) {
      if (namespace !== asker) return { host: covered, namespace };
    }
    return undefined;
  }

  /** Returns whether the namespace gave up a host. */
  replace(namespace: string, before: readonly string[], after: readonly string[]): boolean {
    for (const host of after) this.add({ host, namespace });
    return before.filter((host) => this.#remove(host, namespace)).length > 0;
  }

  add({ host, namespace }: HostClaim): void {
    const counts = this.#claimed.get(host) ?? new Map<string, number>();
    this.#claimed.set(host, counts.set(namespace, (counts.get(namespace) ?? 0) + 1));
    for (const wildcard of wildcardsOver(host)) {
      const holders = this.#covered.get(wildcard) ?? new Map<string, Set<string>>();
      this.#covered.set(wildcard, holders.set(namespace, (holders.get(namespace) ?? new Set<string>()).add(host)));
    }
  }

  /** Returns whether it was the namespace's last claim to the host. */
  #remove(host: string, namespace: string): boolean {
    const counts = this.#claimed.get(host);
    const left = (counts?.get(namespace) ?? 0) - 1;
    if (left > 0) {
      counts?.set(namespace, left);
      return false;
    }
    if (counts?.delete(namespace) && counts.size === 0) this.#claimed.delete(host);
    for (const wildcard of wildcardsOver(host)) {
      const holders = this.#covered.get(wildcard);
      const hosts = holders?.get(namespace);
      if (hosts?.delete(host) && hosts.size === 0) holders?.delete(namespace);
      if (holders?.size === 0) this.#covered.delete(wildcard);
    }
    return true;
  }
}
