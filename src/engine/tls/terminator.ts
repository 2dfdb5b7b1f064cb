import type { Socket } from 'node:net';
import { createServer, type Server, type TLSSocket } from 'node:tls';
import { isDeepStrictEqual } from 'node:util';
import { LRUCache } from 'lru-cache';
import type { Logger } from '../../base/logger.ts';
import type { ServerTls } from '../../model/server-settings.ts';
import type { Family, Metrics, Tally } from '../../sdk/metrics.ts';
import type { CertificateStore, Claim, Site } from './certificates.ts';
import type { KeyPair } from './choice.ts';
import { Handshake } from './client-guard.ts';
import { type ClientHello, normaliseName } from './client-hello.ts';
import { keepPeerChains } from './peer-chain.ts';
import { serverOptions, TICKET_KEY_LIFETIME, ticketKeys, ticketScope } from './server-options.ts';
import { OcspStapler } from './stapler.ts';

interface TerminatorServices {
  readonly certificates: CertificateStore;
  readonly defaultCertificate: KeyPair | undefined;
  readonly ticketSecret: string;
  /** Tenants supply certificates, and so choose the OCSP responders. */
  readonly distrustsCertificates?: boolean | undefined;
  readonly metrics: Metrics;
  readonly log: Logger;
}

/** What runs inside TLS. A stream has no requests, so its client is always judged at the handshake. */
type Payload = 'http' | 'stream';
export type OnSecured = (socket: TLSSocket, handshake: Handshake) => void;

interface Context {
  readonly server: Server;
  readonly ticketScope: Buffer;
  ticketPeriod: number;
}

/** Each costs tens of kilobytes, so it is made at its first handshake. */
const MOST_CONTEXTS = 2000;
/** Each context has its own copy of its revocation lists, so this many characters of them count as one more. */
const LIST_CHARACTERS = 16 * 1024;

/** Node gives no public way from a TLS socket to the one that it wraps, but the two have the same ends. */
const endsOf = (socket: Socket): string =>
  `${socket.remoteAddress} ${socket.remotePort} ${socket.localAddress} ${socket.localPort}`;

/**
 * Ends TLS, with a server for each site. Node's `SNICallback` would not do: it cannot change the versions or ask for
 * a client's certificate, takes one key type, and leaves the default certificate on offer beside one of another type.
 */
export class TlsTerminator {
  readonly #services: TerminatorServices;
  readonly #contexts = new LRUCache<string, Context>({ maxSize: MOST_CONTEXTS });
  readonly #waiting = new Map<string, (socket: TLSSocket) => void>();
  readonly #handshakes: Family<Tally>;
  readonly #stapler: OcspStapler;
  #shared: ServerTls = {};

  constructor(services: TerminatorServices) {
    this.#services = services;
    this.#stapler = new OcspStapler(services.log, services.distrustsCertificates);
    this.#handshakes = services.metrics.counter({
      name: 'portico_tls_handshakes_total',
      help: 'TLS handshakes with clients: full, resumed, failed, or refused for lack of a valid client certificate.',
      labels: ['result'],
    });
  }

  /** For the handshakes from now on. */
  configure(shared: ServerTls = {}): void {
    if (!isDeepStrictEqual(shared, this.#shared)) this.#contexts.clear();
    this.#shared = shared;
  }

  get needsHello(): boolean {
    return !this.#services.certificates.isEmpty || this.#shared.rejects_unknown_names === true;
  }

  /** Whether the name gets no handshake, unless some route owns it. */
  rejects(name: string | undefined): boolean {
    return this.#shared.rejects_unknown_names === true && this.#services.certificates.patternFor(name) === undefined;
  }

  /**
   * `hello` may be left out unless `needsHello`. With no `site`, the ssl objects serve. The caller bounds the time, by
   * destroying the socket.
   */
  secure(
    socket: Socket,
    hello: ClientHello | undefined,
    payload: Payload,
    done: OnSecured,
    site = this.#services.certificates.siteFor(hello?.serverName),
  ): void {
    const guard = site.rules?.guard;
    const ends = endsOf(socket);
    const onSecured = (secured: TLSSocket): void => {
      const name = hello ? hello.serverName : normaliseName(secured.servername || '') || undefined;
      const handshake = new Handshake(secured, name, guard);
      if (guard && !(payload === 'http' && guard.defersToRequest) && !guard.admits(handshake)) {
        this.#handshakes.series('refused').value++;
        this.#services.log.info({ sni: name, verification: handshake.verification }, 'a TLS client was refused');
        secured.destroy();
      } else {
        this.#handshakes.series(secured.isSessionReused() ? 'resumed' : 'full').value++;
        done(secured, handshake);
      }
    };
    this.#waiting.set(ends, onSecured);
    socket.once('close', () => this.#waiting.get(ends) === onSecured && this.#waiting.delete(ends));
    this.#guard(socket, () => this.#serverFor(site, payload).emit('connection', socket));
  }

  #serverFor(site: Site, payload: Payload): Server {
    const key = `${payload} ${site.rules?.serial} ${site.offers.map(({ serial }) => serial)}`;
    let context = this.#contexts.get(key);
    if (context === undefined) {
      context = this.#contextFor(site, payload);
      const listed = site.rules?.entity.value.client?.crl?.length ?? 0;
      this.#contexts.set(key, context, { size: 1 + Math.floor(listed / LIST_CHARACTERS) });
    }
    const period = Math.floor(Date.now() / TICKET_KEY_LIFETIME);
    if (period !== context.ticketPeriod) {
      context.server.setTicketKeys(ticketKeys(this.#services.ticketSecret, context.ticketScope, period));
      context.ticketPeriod = period;
    }
    return context.server;
  }

  #contextFor({ rules, offers }: Site, payload: Payload): Context {
    const { defaultCertificate, log } = this.#services;
    try {
      if (offers.length > 0) return this.#create(offers, rules, payload);
    } catch (err) {
      log.error({ err, ssl: offers[0]?.ssl }, 'a certificate cannot be used, so the self-signed one serves');
    }
    return this.#create(defaultCertificate ? [defaultCertificate] : [], rules, payload);
  }

  #create(pairs: readonly KeyPair[], rules: Claim | undefined, payload: Payload): Context {
    const ALPNProtocols = payload === 'http' ? ['h2', 'http/1.1'] : undefined;
    const server = createServer({ ...serverOptions(pairs, rules, this.#shared), ALPNProtocols }, (socket) =>
      this.#onSecured(socket),
    );
    if (rules?.guard) keepPeerChains(server);
    this.#staple(server, pairs);
    server.on('tlsClientError', (_error, socket) => {
      this.#handshakes.series('failed').value++;
      socket.destroy();
    });
    return { server, ticketScope: ticketScope(pairs, rules), ticketPeriod: -1 };
  }

  #staple(server: Server, pairs: readonly KeyPair[]): void {
    // With several key types, Node names one certificate before OpenSSL has chosen, so the staple could be another's.
    const [only] = pairs.length === 1 ? pairs : [];
    if (!only || !(only.stapling?.enabled ?? this.#shared.staples_ocsp)) return;
    server.on('OCSPRequest', (_leaf, _issuer, done) =>
      done(null, this.#stapler.responseFor(only.cert, only.stapling) ?? null),
    );
  }

  #onSecured(socket: TLSSocket): void {
    const ends = endsOf(socket);
    const next = this.#waiting.get(ends);
    this.#waiting.delete(ends);
    socket.on('error', () => socket.destroy());
    if (next) this.#guard(socket, () => next(socket));
    else socket.destroy();
  }

  #guard(socket: Socket, step: () => void): void {
    try {
      step();
    } catch (err) {
      this.#services.log.error({ err }, 'a TLS connection could not be served');
      socket.destroy();
    }
  }
}
