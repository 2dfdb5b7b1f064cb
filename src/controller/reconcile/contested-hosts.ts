// The claims that keep another namespace from a host. Only these are stored: the rest come out alike in any order.
import type { State, StateSection } from '../../model/state.ts';
import { isSame } from './change-set.ts';
import { type HostClaim, HostClaims } from './host-claims.ts';

const ID = 'contested';
/** Of host names in all. Sealed, they must still fit in a Secret. */
const MOST_CHARACTERS = 600_000;

const hostsByNamespace = {
  type: 'object',
  additionalProperties: { type: 'array', items: { type: 'string' } },
} as const;

type HostsByNamespace = Record<string, string[]>;

/** Sorted, so that every replica names the same rival. */
function group(claims: readonly HostClaim[]): HostsByNamespace {
  const groups = new Map<string, Set<string>>();
  for (const { host, namespace } of claims)
    groups.set(namespace, (groups.get(namespace) ?? new Set<string>()).add(host));
  return Object.fromEntries([...groups.keys()].sort().map((name) => [name, [...(groups.get(name) ?? [])].sort()]));
}

/** Past the bound, the namespaces with the most contested hosts are left out. */
function bounded(hosts: HostsByNamespace): HostsByNamespace {
  const sized = Object.entries(hosts).map((entry) => ({ entry, size: JSON.stringify(entry).length }));
  let total = 0;
  const kept = sized
    .sort((a, b) => a.size - b.size)
    .filter(({ size }) => {
      total += size;
      return total <= MOST_CHARACTERS;
    });
  return kept.length === sized.length ? hosts : Object.fromEntries(kept.map(({ entry }) => entry));
}

export class ContestedHosts {
  readonly #section: StateSection<HostsByNamespace>;
  /** By the key of the object that they were upheld against. */
  readonly #upheld = new Map<string, readonly HostClaim[]>();
  #hosts: HostsByNamespace = {};
  #claims = new HostClaims();
  #isStale = true;
  #needsReview = true;

  /** `onChange` hears when another replica has changed what is stored. */
  constructor(state: State, onChange: () => void) {
    this.#section = state.section('hosts', hostsByNamespace, () => {
      this.#isStale = true;
      onChange();
    });
  }

  /** These come before the claims that this replica granted by itself. */
  rivalOf(host: string, namespace: string): HostClaim | undefined {
    return this.#claims.rivalOf(host, namespace);
  }

  /** Takes over what is stored. Returns whether that changed anything. */
  load(): boolean {
    if (!this.#isStale) return false;
    this.#isStale = false;
    this.#needsReview = true;
    const stored = this.#section.get(ID);
    return stored !== undefined && this.#use(stored);
  }

  /** Notes the claims that an object ran into, and whether it gave up a host of its own. */
  record(key: string, upheld: readonly HostClaim[], freedHost: boolean): void {
    const hadAny = this.#upheld.delete(key);
    if (upheld.length > 0) this.#upheld.set(key, upheld);
    this.#needsReview ||= freedHost || hadAny || upheld.length > 0;
  }

  /** Keeps the claims that are both held and contested. Returns whether that changed anything. */
  review(held: HostClaims): boolean {
    if (!this.#needsReview) return false;
    this.#needsReview = false;
    const hosts = group([...this.#upheld.values()].flat().filter((claim) => held.has(claim)));
    if (Object.keys(hosts).length > 0) this.#section.keep(ID, bounded(hosts));
    else this.#section.drop(ID);
    return this.#use(hosts);
  }

  #use(hosts: HostsByNamespace): boolean {
    if (isSame(hosts, this.#hosts)) return false;
    this.#hosts = hosts;
    this.#claims = new HostClaims();
    for (const [namespace, names] of Object.entries(hosts)) this.#claims.replace(namespace, [], names);
    return true;
  }
}
