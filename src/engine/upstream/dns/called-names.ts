import { isIPv6 } from 'node:net';
import { LRUCache } from 'lru-cache';
import { preferredAddresses } from './families.ts';
import type { NameService, WatchedName } from './names.ts';

const MOST_NAMES = 1024;
const UNUSED_MS = 60_000;

interface Lease {
  readonly watched: WatchedName;
  /** Resolves when the first lookup has ended, or the lease has. */
  readonly settled: Promise<void>;
  readonly settle: () => void;
  turn: number;
}

/** Preferred addresses come first, IPv4 before IPv6, and equals take turns. */
function inOrder(addresses: readonly string[], turn: number): string[] {
  const preferred = preferredAddresses(addresses);
  const rank = (address: string): number => (preferred.has(address) ? 0 : 2) + Number(isIPv6(address));
  return [0, 1, 2, 3].flatMap((wanted) => {
    const equals = addresses.filter((address) => rank(address) === wanted);
    const start = turn % equals.length;
    return [...equals.slice(start), ...equals.slice(0, start)];
  });
}

/** The names that plugins connect to. Each is kept resolved, as an upstream's is, for as long as it is in use. */
export class CalledNames {
  readonly #service: NameService;
  readonly #leases = new LRUCache<string, Lease>({
    max: MOST_NAMES,
    ttl: UNUSED_MS,
    ttlAutopurge: true,
    updateAgeOnGet: true,
    dispose: ({ watched, settle }) => {
      this.#service.unwatch(watched, settle);
      settle();
    },
  });

  constructor(service: NameService) {
    this.#service = service;
  }

  async addressesOf(name: string): Promise<string[]> {
    const lease = this.#leases.get(name) ?? this.#lease(name);
    const { watched } = lease;
    if (watched.records === undefined) await lease.settled;
    // Strict tenancy lets no tenant write this name, so it is the operator's, say for a sidecar.
    const records = (name === 'localhost' ? watched.answer?.records : watched.records) ?? [];
    const addresses = records.map(({ address }) => address);
    if (addresses.length === 0 && (watched.failures > 0 || watched.answer === undefined))
      throw Object.assign(new Error(`${name} could not be resolved`), { code: 'EAI_AGAIN' });
    return inOrder(addresses, lease.turn++);
  }

  /** Stops the lookups. A later call starts its own again. */
  clear(): void {
    this.#leases.clear();
  }

  #lease(name: string): Lease {
    let settle = (): void => {};
    const settled = new Promise<void>((resolve) => {
      settle = resolve;
    });
    const lease = { watched: this.#service.watch(name, false, settle), settled, settle, turn: 0 };
    this.#leases.set(name, lease);
    return lease;
  }
}
