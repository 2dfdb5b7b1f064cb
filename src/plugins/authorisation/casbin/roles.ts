const DEEPEST = 10;

/** Who has which role. Unlike the library's search, this one visits a role once, so a dense or cyclic graph is cheap. */
export class RoleGraph {
  readonly #domains = new Map<string, Map<string, string[]>>();

  add(member: string, role: string, domain = ''): void {
    const members = this.#domains.get(domain) ?? new Map<string, string[]>();
    const roles = members.get(member) ?? [];
    roles.push(role);
    this.#domains.set(domain, members.set(member, roles));
  }

  has(member: string, role: string, domain = ''): boolean {
    const members = this.#domains.get(domain);
    const depths = new Map([[member, 0]]);
    // A Map's iterator reaches entries that are added on the way.
    for (const [name, depth] of depths) {
      if (name === role) return true;
      if (depth === DEEPEST) continue;
      for (const next of members?.get(name) ?? []) if (!depths.has(next)) depths.set(next, depth + 1);
    }
    return false;
  }
}
