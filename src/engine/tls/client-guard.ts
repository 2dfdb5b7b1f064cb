// Mutual TLS: what a handshake proves, and which requests that admits.
import { X509Certificate } from 'node:crypto';
import type { TLSSocket } from 'node:tls';
import type { ClientVerification, Ssl } from '../../model/ssl.ts';
import type { Request, TlsInfo } from '../../sdk/context.ts';
import { compileRegex, type Regex } from '../../sdk/regex/regex.ts';
import { Authorities, type Trust } from './authorities.ts';
import { peerChainOf } from './peer-chain.ts';
import { Revocations } from './revocations.ts';

export interface Refusal {
  /**
   * - `unproven`: the client has no good certificate.
   * - `misdirected`: a new connection for this name might be admitted.
   * - `stale`: so might one under today's rule.
   * - `plain`: so might one over HTTPS, where the client is sent.
   * - `other-listener`: the SNI chose one listener, and the Host belongs to another.
   */
  readonly kind: 'unproven' | 'misdirected' | 'stale' | 'plain' | 'other-listener';
  readonly cause: string;
  /** Where an `unproven` client is sent. */
  readonly errorPage?: string;
}

interface Proof {
  readonly certificate: X509Certificate | undefined;
  readonly trust: Trust | undefined;
  /** OpenSSL's name for what is wrong with the certificate. */
  readonly fault: string | undefined;
}

/** A connection's TLS, with what plugins need not see. */
export class Handshake implements TlsInfo {
  readonly serverName: string | undefined;
  readonly protocol: string;
  readonly cipher: string;
  readonly certificate: X509Certificate | undefined;
  readonly verification: string;
  /** The rule that asked for a certificate, if any did. */
  readonly guard: ClientGuard | undefined;
  readonly proof: Proof | undefined;

  constructor(socket: TLSSocket, serverName: string | undefined, guard: ClientGuard | undefined) {
    const proof = guard?.examine(socket);
    this.serverName = serverName;
    this.protocol = socket.getProtocol() ?? '';
    this.cipher = socket.getCipher().name;
    this.certificate = proof?.certificate;
    this.verification = proof?.trust ? 'SUCCESS' : proof?.fault ? `FAILED:${inWords(proof.fault)}` : 'NONE';
    this.guard = guard;
    this.proof = proof;
  }
}

const NO_PROOF: Proof = { certificate: undefined, trust: undefined, fault: undefined };
const ACME_CHALLENGE = /^\/\.well-known\/acme-challenge\/[\w-]+$/;
const UNKNOWN_AUTHORITY = new Set([
  'DEPTH_ZERO_SELF_SIGNED_CERT',
  'SELF_SIGNED_CERT_IN_CHAIN',
  'UNABLE_TO_GET_ISSUER_CERT_LOCALLY',
  'UNABLE_TO_VERIFY_LEAF_SIGNATURE',
  'CERT_UNTRUSTED',
]);

export const PLAIN_HTTP: Refusal = { kind: 'unproven', cause: 'the host needs a client certificate, and so HTTPS' };
const OTHER_NAME: Refusal = { kind: 'misdirected', cause: 'the host needs a client certificate, and is not the SNI' };
const OLDER_RULE: Refusal = { kind: 'stale', cause: 'the connection predates the rule for client certificates' };
const LAPSED: Refusal = { kind: 'stale', cause: 'the client certificate is no longer accepted' };

const inWords = (fault: string): string => fault.toLowerCase().replaceAll('_', ' ');

/** With `never`, a certificate is asked for and nobody is refused. */
type Mode = ClientVerification | 'never';

/** The `client` of one ssl object. */
export class ClientGuard {
  readonly #ca: string;
  readonly #crl: string | undefined;
  readonly #depth: number;
  readonly #mode: Mode;
  readonly #patterns: readonly string[];
  #openPaths: Regex[] | undefined;
  #authorities: Authorities | undefined;
  #revocations: Revocations | undefined;
  /** For each connection, so that a request only looks at the clock. */
  readonly #clearedUntil = new WeakMap<Trust, number>();

  constructor({ ca, crl, depth = 1, skip_mtls_uri_regex = [] }: NonNullable<Ssl['client']>, mode?: Mode) {
    this.#ca = ca;
    this.#crl = crl;
    this.#depth = depth;
    this.#patterns = skip_mtls_uri_regex;
    this.#mode = mode ?? (skip_mtls_uri_regex.length > 0 ? 'request' : 'handshake');
  }

  get authorities(): Authorities {
    this.#authorities ??= new Authorities(this.#ca);
    return this.#authorities;
  }

  get revocations(): Revocations | undefined {
    if (this.#crl !== undefined) this.#revocations ??= Revocations.of(this.#crl);
    return this.#revocations;
  }

  /** A client with no good certificate may finish the handshake, and is judged on each request. */
  get defersToRequest(): boolean {
    return this.#mode !== 'handshake';
  }

  examine(socket: TLSSocket): Proof {
    const fault = socket.authorized ? undefined : String(socket.authorizationError);
    // OpenSSL names only its last complaint, which for a stranger may be that no list is of its authority.
    if (fault !== undefined && fault !== 'UNABLE_TO_GET_CRL') {
      const raw: Buffer | undefined = socket.getPeerCertificate()?.raw;
      return raw === undefined ? NO_PROOF : { certificate: new X509Certificate(raw), trust: undefined, fault };
    }
    const chain = peerChainOf(socket);
    const [certificate] = chain;
    if (certificate === undefined) return NO_PROOF;
    const trust = this.authorities.trace(chain);
    const found = trust ? (fault ?? this.#faultOf(trust)) : 'CERT_UNTRUSTED';
    return { certificate, trust: found === undefined ? trust : undefined, fault: found };
  }

  /** Whether the handshake, which may have been made under an earlier rule, meets this one. */
  admits({ proof }: Handshake): boolean {
    if (this.#mode === 'never') return true;
    if (proof === undefined || this.#ca === '') return false;
    const { trust, fault } = proof;
    if (trust) return this.#faultOf(trust) === undefined;
    if (this.#mode === 'optional_no_ca') return fault === undefined || UNKNOWN_AUTHORITY.has(fault);
    return this.#mode === 'optional' && proof.certificate === undefined;
  }

  /** For a request whose Host this rule guards. */
  checkHost(request: Request, tls: TlsInfo | undefined): Refusal | undefined {
    if (tls instanceof Handshake) return tls.serverName === request.host ? this.checkClient(request, tls) : OTHER_NAME;
    const isOptional = this.#ca !== '' && (this.#mode === 'optional' || this.#mode === 'optional_no_ca');
    const isChallenge = (request.method === 'GET' || request.method === 'HEAD') && ACME_CHALLENGE.test(request.path);
    return isOptional || isChallenge || this.#isOpen(request.path) ? undefined : PLAIN_HTTP;
  }

  /** For a request whose SNI this rule guards. */
  checkClient(request: Request, handshake: Handshake): Refusal | undefined {
    if (this.admits(handshake)) return undefined;
    // Even on an open path, since plugins and backends would be told that the certificate is good.
    if (handshake.proof?.trust) return LAPSED;
    if (this.#isOpen(request.path)) return undefined;
    if (handshake.guard !== this) return OLDER_RULE;
    return { kind: 'unproven', cause: `the client certificate is not accepted (${handshake.verification})` };
  }

  #faultOf(trust: Trust): string | undefined {
    if (!this.authorities.has(trust.root)) return 'CERT_UNTRUSTED';
    if (trust.depth > this.#depth) return 'CERT_CHAIN_TOO_LONG';
    const { revocations } = this;
    if (!revocations || Date.now() < (this.#clearedUntil.get(trust) ?? 0)) return undefined;
    const verdict = revocations.clear(trust.path);
    if ('fault' in verdict) return verdict.fault;
    this.#clearedUntil.set(trust, verdict.until);
    return undefined;
  }

  /** A pattern that cannot be compiled, or cannot answer within its bounds, opens nothing. */
  #isOpen(path: string): boolean {
    try {
      this.#openPaths ??= this.#patterns.map((pattern) => compileRegex(pattern));
      return this.#openPaths.some((pattern) => pattern.test(path));
    } catch {
      return false;
    }
  }
}
