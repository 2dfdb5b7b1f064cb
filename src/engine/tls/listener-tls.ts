// The TLS of Gateway listeners, in the form that ssl objects have.
import { covers } from '../../base/x509/certificate.ts';
import type { Entity } from '../../model/entity.ts';
import type { TlsInfo } from '../../sdk/context.ts';
import { type Claim, nextSerial, type Site } from './certificates.ts';
import { choose, factsOfPair } from './choice.ts';
import { ClientGuard, Handshake } from './client-guard.ts';

/** Gateway API sets no bound on the chain of a client's certificate. */
const CLIENT_CHAIN_DEPTH = 10;

/** How the listeners that share a port and a hostname end TLS. */
export class ListenerTls {
  readonly #claim: Claim;
  /** By listener, for those that refuse clients. */
  readonly #guards = new Map<string, ClientGuard>();

  /** With `servesOthers`, routes of no listener may be reached through the same handshake. */
  constructor(oldest: Entity<'listeners'>, all: readonly Entity<'listeners'>[], servesOthers: boolean) {
    const authorities = new Set<string>();
    for (const { id, value } of all) {
      if (value.client_validation === undefined) continue;
      const { ca, insecure_fallback } = value.client_validation;
      authorities.add(ca);
      if (!insecure_fallback) this.#guards.set(id, new ClientGuard({ ca, depth: CLIENT_CHAIN_DEPTH }));
    }
    // The handshake may refuse only a client that no route behind it would admit.
    const mode = !servesOthers && this.#guards.size === all.length ? 'handshake' : 'never';
    this.#claim = {
      serial: nextSerial(),
      entity: { kind: 'ssls', id: `listeners/${oldest.id}`, value: {}, origin: oldest.origin },
      offers: all.flatMap(({ id, value }) =>
        (value.certificates ?? []).map((pair) => ({ ...pair, serial: nextSerial(), ssl: id })),
      ),
      guard:
        authorities.size === 0
          ? undefined
          : new ClientGuard({ ca: [...authorities].join('\n'), depth: CLIENT_CHAIN_DEPTH }, mode),
    };
  }

  get offers(): Claim['offers'] {
    return this.#claim.offers;
  }

  covers(serverName: string | undefined): boolean {
    if (serverName === undefined) return false;
    return this.#claim.offers.some((offer) => covers(factsOfPair(offer)?.hosts ?? [], serverName));
  }

  /** Nothing if there is no certificate to serve. */
  siteFor(serverName: string | undefined): Site | undefined {
    const { offers } = this.#claim;
    return offers.length === 0 ? undefined : { rules: this.#claim, offers: choose([offers], serverName) };
  }

  guards(listenerId: string): boolean {
    return this.#guards.has(listenerId);
  }

  /** By the listener's rule as it is now, whatever rule the handshake was made under. */
  admits(listenerId: string, tls: TlsInfo | undefined): boolean {
    const guard = this.#guards.get(listenerId);
    return guard === undefined || (tls instanceof Handshake && guard.admits(tls));
  }

  /** Whether a new handshake would ask the client for just what this one did. */
  isCurrent(tls: TlsInfo | undefined): boolean {
    return tls instanceof Handshake && tls.guard === this.#claim.guard;
  }
}
