import { createHash } from 'node:crypto';
import { createSecureContext, type SecureContext } from 'node:tls';
import { LRUCache } from 'lru-cache';
import { messageOf } from '../../base/json.ts';
import { PEM_CERTIFICATE } from '../../base/x509/certificate.ts';
import type { Ssl } from '../../model/ssl.ts';
import type { TlsHandshake, Upstream } from '../../model/upstream.ts';

const MOST_CONTEXTS = 1000;

/** What Portico shows to a backend, and whom it trusts. */
export interface TlsIdentity {
  /** The same for the same certificate, key, authorities, ciphers and versions. */
  readonly digest: string;
  readonly context: SecureContext;
}

export interface SslLookup {
  get(id: string): Ssl | undefined;
}

/** One `SecureContext` for each setting, however many upstreams have it. */
export class BackendTls {
  readonly #ssls: SslLookup;
  readonly #identities = new LRUCache<string, TlsIdentity>({ max: MOST_CONTEXTS });

  constructor(ssls: SslLookup) {
    this.#ssls = ssls;
  }

  /** The object that `client_cert_id` names. It is the same object until it changes. */
  sslOf(tls: Upstream['tls']): Ssl | undefined {
    return tls?.client_cert_id === undefined ? undefined : this.#ssls.get(String(tls.client_cert_id));
  }

  /** The identity, or why there can be none. */
  identityOf(tls: Upstream['tls'] = {}, handshake: TlsHandshake = {}): TlsIdentity | string {
    const ssl = this.sslOf(tls);
    if (tls.client_cert_id !== undefined) {
      const named = `tls.client_cert_id: ssls/${tls.client_cert_id}`;
      if (ssl?.cert === undefined || ssl.status === 0) return `${named} does not exist or is disabled`;
      if (ssl.type !== 'client') return `${named} must have the type client`;
    }
    // One by one, since Node stops in silence at the first that does not end its line.
    const ca = tls.ca?.match(PEM_CERTIFICATE) ?? tls.ca;
    const { ciphers, min_version: minVersion, max_version: maxVersion } = handshake;
    const [cert, key] = [ssl?.cert ?? tls.client_cert, ssl?.key ?? tls.client_key];
    const material = { cert, key, ca, ciphers, minVersion, maxVersion };
    const digest = createHash('sha256').update(JSON.stringify(material)).digest('base64url');
    try {
      const identity = this.#identities.get(digest) ?? { digest, context: createSecureContext(material) };
      this.#identities.set(digest, identity);
      return identity;
    } catch (error) {
      return `tls: ${messageOf(error)}`;
    }
  }
}
