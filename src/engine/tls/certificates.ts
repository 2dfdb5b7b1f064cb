import { bySeniority, type Entity } from '../../model/entity.ts';
import { namesOf, type Ssl } from '../../model/ssl.ts';
import type { Request, TlsInfo } from '../../sdk/context.ts';
import { choose, type KeyPair, type Offer } from './choice.ts';
import { ClientGuard, Handshake, PLAIN_HTTP, type Refusal } from './client-guard.ts';

/** One version of one ssl object. */
export interface Claim {
  /** No two versions share one. */
  readonly serial: number;
  readonly entity: Entity<'ssls'>;
  readonly offers: readonly Offer[];
  readonly guard: ClientGuard | undefined;
}

/** How a name is served. Its rules do not depend on whose certificates win. */
export interface Site {
  readonly rules: Claim | undefined;
  /** At most one of each key type. With none, the self-signed certificate serves. */
  readonly offers: readonly Offer[];
}

let lastSerial = 0;
export const nextSerial = (): number => ++lastSerial;

function pairsOf({ cert, key, certs = [], keys = [] }: Ssl): KeyPair[] {
  if (cert === undefined || key === undefined) return [];
  return [{ cert, key }, ...certs.map((other, index) => ({ cert: other, key: keys[index] ?? '' }))];
}

function wildcardOf(name: string): string {
  const dot = name.indexOf('.');
  return dot < 0 ? '*' : `*${name.slice(dot)}`;
}

/** Many objects may name one Secret. */
function distinctOffers(claims: readonly Claim[]): Offer[] {
  const byText = new Map<string, Offer>();
  for (const { offers } of claims)
    for (const offer of offers) if (!byText.has(offer.cert)) byText.set(offer.cert, offer);
  return [...byText.values()];
}

const isGuarded = ({ guard }: Claim): boolean => guard !== undefined;

/** Ssl objects by name. Where several claim one name, any of them may guard it. */
export class CertificateStore {
  readonly #byId = new Map<string, Claim>();
  /** Oldest first. A list is replaced, never changed. */
  readonly #byName = new Map<string, readonly Claim[]>();
  readonly #offers = new WeakMap<readonly Claim[], Offer[]>();
  #default: Claim | undefined;
  #guards = 0;

  /** No handshake depends on its SNI. */
  get isEmpty(): boolean {
    return this.#byName.size === 0;
  }

  get defaultOffers(): readonly Offer[] {
    return this.#default?.offers ?? [];
  }

  get(id: string): Ssl | undefined {
    return this.#byId.get(id)?.entity.value;
  }

  claims(): Iterable<Claim> {
    return this.#byId.values();
  }

  set(entity: Entity<'ssls'>): void {
    const { value } = entity;
    const guard = value.client && new ClientGuard(value.client, value.verify_client);
    const offers = pairsOf(value).map((pair) => ({
      ...pair,
      serial: nextSerial(),
      ssl: entity.id,
      stapling: value.ocsp_stapling,
    }));
    const claim = { serial: nextSerial(), entity, offers, guard };
    this.delete(entity.id);
    this.#byId.set(entity.id, claim);
    if (guard) this.#guards++;
    if (value.is_default) this.#default = claim;
    for (const name of namesOf(value)) {
      const claims = [...(this.#byName.get(name) ?? []), claim];
      this.#byName.set(
        name,
        claims.sort((a, b) => bySeniority(a.entity, b.entity)),
      );
    }
  }

  delete(id: string): void {
    const claim = this.#byId.get(id);
    if (!claim) return;
    this.#byId.delete(id);
    if (claim.guard) this.#guards--;
    if (claim === this.#default) this.#default = undefined;
    for (const name of namesOf(claim.entity.value)) {
      const rest = this.#byName.get(name)?.filter((other) => other !== claim) ?? [];
      if (rest.length > 0) this.#byName.set(name, rest);
      else this.#byName.delete(name);
    }
  }

  /** The exact name, then a one-label wildcard, then `*`, then the default. With no name, only the last two. */
  siteFor(name: string | undefined): Site {
    const patterns = name === undefined ? ['*'] : [name, wildcardOf(name), '*'];
    const groups = [...patterns.map((pattern) => this.#offersFor(pattern)), this.defaultOffers];
    return { rules: this.#rulesFor(name), offers: choose(groups, name) };
  }

  /** The most exact pattern under which an ssl object has the name. */
  patternFor(name: string | undefined): string | undefined {
    return (name === undefined ? ['*'] : [name, wildcardOf(name), '*']).find((pattern) => this.#byName.has(pattern));
  }

  /** Why mutual TLS keeps this request out, by the rules as they are now. */
  refusalOf(request: Request, tls: TlsInfo | undefined): Refusal | undefined {
    if (this.#guards === 0) return undefined;
    const rules = this.#rulesFor(request.host);
    if (rules?.guard) {
      // With no SNI, it was the rule for `*` that asked for a certificate.
      if (tls instanceof Handshake && tls.serverName === undefined && rules === this.#rulesFor(undefined))
        return rules.guard.checkClient(request, tls);
      const refusal = rules.guard.checkHost(request, tls);
      const { redirects_plain_http, error_page } = rules.entity.value;
      if (refusal === PLAIN_HTTP) return redirects_plain_http ? { ...refusal, kind: 'plain' } : refusal;
      return error_page && refusal?.kind === 'unproven' ? { ...refusal, errorPage: error_page } : refusal;
    }
    if (!(tls instanceof Handshake) || tls.serverName === request.host) return undefined;
    return this.#rulesFor(tls.serverName)?.guard?.checkClient(request, tls);
  }

  #offersFor(pattern: string): readonly Offer[] {
    const claims = this.#byName.get(pattern);
    if (!claims) return [];
    const offers = this.#offers.get(claims) ?? distinctOffers(claims);
    this.#offers.set(claims, offers);
    return offers;
  }

  #rulesFor(name = '*'): Claim | undefined {
    const claims = this.#byName.get(name) ?? this.#byName.get(wildcardOf(name)) ?? this.#byName.get('*');
    return claims?.find(isGuarded) ?? claims?.[0];
  }
}
