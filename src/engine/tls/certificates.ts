import { bySeniority, type Entity } from '../../model/entity.ts';
import type { Ssl } from '../../model/ssl.ts';
import type { Request, TlsInfo } from '../../sdk/context.ts';
import { ClientGuard, Handshake, PLAIN_HTTP, type Refusal } from './client-guard.ts';

export interface KeyPair {
  readonly cert: string;
  readonly key: string;
}

/** One version of one ssl object. */
export interface Claim {
  /** No two versions share one. */
  readonly serial: number;
  readonly entity: Entity<'ssls'>;
  readonly pairs: readonly KeyPair[];
  readonly guard: ClientGuard | undefined;
}

/** How a name is served. The two differ when the object that rules the name has no certificate, or not the oldest. */
export interface Site {
  readonly rules: Claim | undefined;
  readonly certificate: Claim | undefined;
}

function namesOf({ sni, snis = [], type, status }: Ssl): string[] {
  if (type === 'client' || status === 0) return [];
  return (sni === undefined ? snis : [sni]).map((name) => name.toLowerCase());
}

function pairsOf({ cert, key, certs = [], keys = [] }: Ssl): KeyPair[] {
  if (cert === undefined || key === undefined) return [];
  return [{ cert, key }, ...certs.map((other, index) => ({ cert: other, key: keys[index] ?? '' }))];
}

function wildcardOf(name: string): string {
  const dot = name.indexOf('.');
  return dot < 0 ? '*' : `*${name.slice(dot)}`;
}

const isGuarded = ({ guard }: Claim): boolean => guard !== undefined;

/** Ssl objects by name. Where two claim one name, the older one's certificate serves, and either may guard it. */
export class CertificateStore {
  readonly #byId = new Map<string, Claim>();
  readonly #byName = new Map<string, Claim[]>();
  #serial = 0;
  #guards = 0;

  /** No handshake depends on its SNI. */
  get isEmpty(): boolean {
    return this.#byName.size === 0;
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
    const claim = { serial: ++this.#serial, entity, pairs: pairsOf(value), guard };
    this.delete(entity.id);
    this.#byId.set(entity.id, claim);
    if (guard) this.#guards++;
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
    for (const name of namesOf(claim.entity.value)) {
      const rest = this.#byName.get(name)?.filter((other) => other !== claim) ?? [];
      if (rest.length > 0) this.#byName.set(name, rest);
      else this.#byName.delete(name);
    }
  }

  /** The exact name, then a one-label wildcard, then `*`. */
  siteFor(name: string | undefined): Site {
    if (name === undefined) return { rules: undefined, certificate: undefined };
    const claims = [name, wildcardOf(name), '*'].flatMap((pattern) => this.#byName.get(pattern) ?? []);
    return { rules: this.#rulesFor(name), certificate: claims.find(({ pairs }) => pairs.length > 0) };
  }

  /** Why mutual TLS keeps this request out, by the rules as they are now. */
  refusalOf(request: Request, tls: TlsInfo | undefined): Refusal | undefined {
    if (this.#guards === 0) return undefined;
    const rules = this.#rulesFor(request.host);
    if (rules?.guard) {
      const refusal = rules.guard.checkHost(request, tls);
      return refusal === PLAIN_HTTP && rules.entity.value.redirects_plain_http
        ? { ...refusal, kind: 'plain' }
        : refusal;
    }
    if (!(tls instanceof Handshake) || tls.serverName === undefined || tls.serverName === request.host)
      return undefined;
    return this.#rulesFor(tls.serverName)?.guard?.checkClient(request, tls);
  }

  #rulesFor(name: string): Claim | undefined {
    const claims = this.#byName.get(name) ?? this.#byName.get(wildcardOf(name)) ?? this.#byName.get('*');
    return claims?.find(isGuarded) ?? claims?.[0];
  }
}
