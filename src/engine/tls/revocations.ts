import type { X509Certificate } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { serialOf, subjectKeyOf } from '../../base/x509/certificate.ts';
import { parseRevocationLists, type RevocationList } from '../../base/x509/revocation-list.ts';
import { mayBeSignedBy } from '../../base/x509/signed.ts';

const MOST_SHARED_CHARACTERS = 8 * 1024 * 1024;
const MOST_ISSUERS = 256;

/**
 * The lists of one `client.crl`. OpenSSL judges a handshake by them, but cannot judge an open connection again, and
 * reads only one list of each authority.
 */
export class Revocations {
  /** Many names have the same lists. */
  static readonly #shared = new LRUCache<string, Revocations>({
    maxSize: MOST_SHARED_CHARACTERS,
    sizeCalculation: (_, text) => text.length + 1,
  });

  readonly #lists: readonly RevocationList[];
  readonly #byIssuer = new LRUCache<string, RevocationList[]>({ max: MOST_ISSUERS });

  static of(text: string): Revocations {
    const revocations = Revocations.#shared.get(text) ?? new Revocations(text);
    Revocations.#shared.set(text, revocations);
    return revocations;
  }

  private constructor(text: string) {
    this.#lists = parseRevocationLists(Buffer.from(text));
  }

  get pem(): string[] {
    return this.#lists.map(({ pem }) => pem);
  }

  /** Until when the lists show that nothing is revoked on a path from a client to its root, or why they do not. */
  clear(path: readonly X509Certificate[]): { until: number } | { fault: string } {
    const now = Date.now();
    let until = Number.POSITIVE_INFINITY;
    for (const [depth, certificate] of path.entries()) {
      const [serial, lists] = [serialOf(certificate), this.#issuedBy(path[depth + 1] ?? certificate)];
      const current = lists.filter((list) => list.from <= now && now < list.until);
      if (current.length === 0) return { fault: lists.length === 0 ? 'UNABLE_TO_GET_CRL' : 'CRL_HAS_EXPIRED' };
      if (current.some(({ serials }) => serials.has(serial))) return { fault: 'CERT_REVOKED' };
      const changes = lists.flatMap((list) => [list.from, list.until]).filter((moment) => moment > now);
      until = Math.min(until, ...changes);
    }
    return { until };
  }

  #issuedBy(authority: X509Certificate): RevocationList[] {
    let lists = this.#byIssuer.get(authority.fingerprint256);
    if (lists === undefined) {
      const name = subjectKeyOf(authority);
      lists = this.#lists.filter((list) => list.issuer === name && mayBeSignedBy(list, authority.publicKey));
      this.#byIssuer.set(authority.fingerprint256, lists);
    }
    return lists;
  }
}
