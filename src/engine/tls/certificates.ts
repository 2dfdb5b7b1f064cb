import { createSecureContext, type SecureContext } from 'node:tls';
import { bySeniority, type Entity } from '../../model/entity.ts';
import type { Ssl } from '../../model/ssl.ts';

interface Certificate {
  readonly entity: Entity<'ssls'>;
  /** Made at the first handshake, since each costs tens of kilobytes. */
  context?: SecureContext;
}

function namesOf({ sni, snis = [], type, status }: Ssl): string[] {
  if (type === 'client' || status === 0) return [];
  return (sni === undefined ? snis : [sni]).map((name) => name.toLowerCase());
}

/** Server certificates by name. Where two claim one name, the older one has it. */
export class CertificateStore {
  readonly #byId = new Map<string, Certificate>();
  readonly #byName = new Map<string, Certificate[]>();

  get(id: string): Ssl | undefined {
    return this.#byId.get(id)?.entity.value;
  }

  set(entity: Entity<'ssls'>): void {
    this.delete(entity.id);
    const certificate = { entity };
    this.#byId.set(entity.id, certificate);
    for (const name of namesOf(entity.value)) {
      const claims = [...(this.#byName.get(name) ?? []), certificate];
      this.#byName.set(
        name,
        claims.sort((a, b) => bySeniority(a.entity, b.entity)),
      );
    }
  }

  delete(id: string): void {
    const certificate = this.#byId.get(id);
    if (!certificate) return;
    this.#byId.delete(id);
    for (const name of namesOf(certificate.entity.value)) {
      const rest = this.#byName.get(name)?.filter((other) => other !== certificate) ?? [];
      if (rest.length > 0) this.#byName.set(name, rest);
      else this.#byName.delete(name);
    }
  }

  /** The exact name, then a one-label wildcard, then `*`. `undefined` leaves the default certificate. */
  contextFor(serverName: string): SecureContext | undefined {
    const name = serverName.toLowerCase().replace(/\.$/, '');
    for (const pattern of [name, name.replace(/^[^.]+/, '*'), '*']) {
      const certificate = this.#byName.get(pattern)?.find(({ entity }) => entity.value.cert !== undefined);
      if (!certificate) continue;
      const { cert, key } = certificate.entity.value;
      certificate.context ??= createSecureContext({ cert, key });
      return certificate.context;
    }
    return undefined;
  }
}
