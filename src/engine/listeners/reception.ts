import type { Socket } from 'node:net';
import { performance } from 'node:perf_hooks';
import type { Logger } from '../../base/logger.ts';
import type { ListenerKind } from '../../model/listener.ts';
import type { AddressSet } from '../../sdk/addresses.ts';
import type { Connection } from '../../sdk/context.ts';
import { Deadlines, type Expiring, expiringAt } from '../deadlines.ts';
import type { Http1Protocol } from '../http1/server.ts';
import type { BareSocket } from '../io/bare-socket.ts';
import { describeConnection, relayedConnection } from '../io/connection.ts';
import { type Parsed, peek } from '../io/peek.ts';
import type { Protocol } from '../io/protocol.ts';
import { parseProxyHeader } from '../io/proxy-protocol.ts';
import { readBuffer } from '../io/socket-insides.ts';
import type { Limits } from '../limits.ts';
import type { StreamProxy } from '../stream/proxy.ts';
import type { ListenerTable, Port } from '../table/listeners.ts';
import type { StreamMatch } from '../table/stream-routes.ts';
import type { VirtualHost } from '../table/virtual-host.ts';
import type { Site } from '../tls/certificates.ts';
import { type ClientHello, parseClientHello } from '../tls/client-hello.ts';
import type { OnSecured, TlsTerminator } from '../tls/terminator.ts';

export interface ReceptionServices {
  readonly tls: TlsTerminator;
  readonly streams: StreamProxy;
  readonly listeners: ListenerTable;
  readonly trustedProxies: AddressSet;
  /** The listeners, by kind or by port, on which a trusted proxy must start with a PROXY header. */
  readonly proxyProtocol: readonly (ListenerKind | number)[];
  /** From the server settings, which may change. With it, every client of the flags' HTTP ports must send one. */
  readonly proxyProtocolFrom: () => AddressSet | undefined;
  readonly limits: Limits;
  readonly log: Logger;
}

interface Arrival {
  readonly kind: ListenerKind;
  /** The routes that name no listener serve on its port. */
  readonly isOfFlag: boolean;
  /** The Gateway listeners on its port. */
  readonly port: Port | undefined;
  readonly deadline: Expiring;
  socket: Socket;
  connection: Connection;
}

const SWEEP_INTERVAL = 100;
const HTTP2_PREFACE = Buffer.from('PRI * HTTP/2.0\r\n');
/** A TLS record with the fatal alert unrecognized_name. */
const UNRECOGNISED_NAME = Buffer.from([21, 3, 3, 0, 2, 2, 112]);

function mayStartHttp2(bytes: Buffer, size: number): boolean {
  const compared = Math.min(size, HTTP2_PREFACE.length);
  for (let at = 0; at < compared; at++) if (bytes[at] !== HTTP2_PREFACE[at]) return false;
  return true;
}

function startsHttp2(bytes: Buffer): Parsed<boolean> {
  const value = mayStartHttp2(bytes, bytes.length);
  return value && bytes.length < HTTP2_PREFACE.length ? { needs: bytes.length + 1 } : { value, consumed: 0 };
}

function takesAnyName({ route, listener }: StreamMatch): boolean {
  const { sni, snis } = route.entity.value;
  return listener?.value.hostname === undefined && sni === undefined && !snis?.length;
}

/** Takes a new connection through PROXY protocol and TLS, to whatever will serve it. One deadline covers it all. */
export class Reception {
  readonly #services: ReceptionServices;
  readonly #http1: Http1Protocol;
  readonly #http2: Protocol;
  readonly #deadlines = new Deadlines(SWEEP_INTERVAL);

  constructor(services: ReceptionServices, http1: Http1Protocol, http2: Protocol) {
    this.#services = services;
    this.#http1 = http1;
    this.#http2 = http2;
  }

  /** With no `flagKind`, the port's Gateway listeners say what it speaks. */
  receive(flagKind: ListenerKind | undefined, socket: Socket): void {
    const { listeners, trustedProxies, proxyProtocol, log } = this.#services;
    const connection = describeConnection(socket, trustedProxies);
    const port = listeners.tcpPort(connection.localPort);
    const kind = flagKind ?? port?.protocol;
    if (kind === undefined || kind === 'udp') {
      socket.destroy();
      return;
    }
    const deadline = this.#startDeadline(socket);
    const arrival = { kind, isOfFlag: flagKind !== undefined, port, deadline, socket, connection };
    socket.once('close', () => this.#deadlines.forget(deadline));
    const isHttpFlag = flagKind === 'http' || flagKind === 'https';
    const senders = isHttpFlag && proxyProtocol.length === 0 ? this.#services.proxyProtocolFrom() : undefined;
    const isListed = proxyProtocol.includes(kind) || proxyProtocol.includes(connection.localPort);
    if (senders === undefined && !(connection.trusted && isListed)) {
      this.#open(arrival);
      return;
    }
    peek(socket, parseProxyHeader, (header) => {
      if ('invalid' in header) {
        const cause = { peer: connection.remoteAddress, cause: header.invalid };
        log.warn(cause, senders ? 'a client sent no valid PROXY header' : 'a trusted proxy broke PROXY protocol');
        socket.destroy();
      } else {
        const isBelieved = senders?.has(connection.remoteAddress) ?? true;
        arrival.connection = relayedConnection(connection, isBelieved ? header.value : undefined);
        this.#open(arrival);
      }
    });
  }

  /** No connection to the flag's HTTP port starts with a PROXY header. The server settings can change that. */
  get takesBareSockets(): boolean {
    const { proxyProtocol, proxyProtocolFrom } = this.#services;
    if (proxyProtocol.length === 0) return proxyProtocolFrom() === undefined;
    return proxyProtocol.every((listener) => listener !== 'http' && typeof listener !== 'number');
  }

  /** For the flag's HTTP port. Only what starts as HTTP/1 is served without a stream. */
  receiveBare(accepted: BareSocket): void {
    const connection = describeConnection(accepted, this.#services.trustedProxies);
    const deadline = this.#startDeadline(accepted);
    const release = (): void => this.#deadlines.forget(deadline);
    let early: Buffer | undefined;
    accepted.readBy({
      onRead: (size) => {
        if (mayStartHttp2(readBuffer, size)) {
          early = Buffer.from(readBuffer.subarray(0, size));
          accepted.toStream();
          return;
        }
        release();
        this.#http1.serve(accepted, connection);
        accepted.repeatRead(size);
      },
      onStream: (socket) => {
        socket.once('close', release);
        if (early) socket.unshift(early);
        this.#serveHttp({ kind: 'http', isOfFlag: true, port: undefined, deadline, socket, connection });
      },
      onClose: release,
    });
  }

  /** Closes the connections that have not yet said what they want. */
  drain(): void {
    for (const deadline of this.#deadlines.watched()) deadline.expire();
  }

  #startDeadline(accepted: Socket | BareSocket): Expiring {
    const deadline = expiringAt(performance.now() + this.#services.limits.headerTime, () => accepted.destroy());
    this.#deadlines.watch(deadline);
    return deadline;
  }

  #open(arrival: Arrival): void {
    if (arrival.kind === 'http') this.#serveHttp(arrival);
    else if (arrival.kind === 'tcp') this.#openTcp(arrival);
    else this.#openTls(arrival);
  }

  #openTcp(arrival: Arrival): void {
    const { streams, limits } = this.#services;
    const { socket, connection, port } = arrival;
    const ofListener = streams.routes.matchOn(port?.hosts.get(''), connection);
    if (!arrival.isOfFlag) {
      this.#serveStream(arrival, ofListener);
      return;
    }
    const plain = streams.routes.match('tcp', connection) ?? ofListener;
    // Where a route for plain TCP serves, only a passthrough route that names the port may make clients wait.
    if (!streams.routes.awaitsHello(connection, plain !== undefined)) {
      this.#serveStream(arrival, plain);
      return;
    }
    peek(
      socket,
      parseClientHello,
      (hello) => {
        const name = 'value' in hello ? hello.value.serverName : undefined;
        this.#serveStream(arrival, streams.routes.match('tcp', connection, name) ?? ofListener, name);
      },
      plain && limits.helloTime,
    );
  }

  #openTls(arrival: Arrival): void {
    const { tls, streams } = this.#services;
    const { kind, socket, connection, port } = arrival;
    if (kind === 'https' && port === undefined && !tls.needsHello && !streams.routes.awaitsHello(connection, false)) {
      this.#secureHttp(arrival, undefined, undefined);
      return;
    }
    peek(socket, parseClientHello, (hello) => {
      if ('invalid' in hello) {
        this.#services.log.debug({ client: connection.remoteAddress, cause: hello.invalid }, 'a TLS hello was refused');
        socket.destroy();
        return;
      }
      this.#onHello(arrival, hello.value);
    });
  }

  /** On a flag's port, the stream routes that name no listener come first, and the ssl objects serve what is left. */
  #onHello(arrival: Arrival, hello: ClientHello): void {
    const { routes } = this.#services.streams;
    const { kind, connection, isOfFlag, port } = arrival;
    const name = hello.serverName;
    const ofFlag = isOfFlag ? routes.match(kind, connection, name) : undefined;
    const virtualHost = ofFlag ? undefined : port?.hosts.find(name ?? '');
    const chosen = virtualHost?.takesHandshake(name) ? virtualHost : undefined;
    const ofListener = routes.matchOn(chosen, connection, name);
    // It would hide the Ingresses that the default certificate serves.
    const takesTooMuch = isOfFlag && kind === 'https' && ofListener !== undefined && takesAnyName(ofListener);
    const match = ofFlag ?? (takesTooMuch ? undefined : ofListener);
    const site = chosen?.tls?.siteFor(name);
    if (match?.isPassthrough) this.#serveStream(arrival, match, name);
    else if (site && chosen?.listeners[0]?.value.protocol === 'https') this.#secureHttp(arrival, hello, site);
    else if (site && match) this.#secureStream(arrival, hello, site, chosen);
    else if (!isOfFlag) this.#serveStream(arrival, undefined, name);
    else if (kind === 'https' && this.#isUnwanted(name))
      arrival.socket.end(UNRECOGNISED_NAME, () => arrival.socket.destroy());
    else if (kind === 'https') this.#secureHttp(arrival, hello, undefined);
    else this.#secureStream(arrival, hello, undefined, undefined);
  }

  #isUnwanted(name: string | undefined): boolean {
    const { tls, listeners } = this.#services;
    return tls.rejects(name) && listeners.ofFlags.router.ownerOf(name ?? '') === undefined;
  }

  #secureHttp(arrival: Arrival, hello: ClientHello | undefined, site: Site | undefined): void {
    const onSecured: OnSecured = (socket, tls) => {
      arrival.socket = socket;
      arrival.connection = { ...arrival.connection, tls };
      if (socket.alpnProtocol === 'h2') this.#handOver(arrival, this.#http2);
      else this.#serveHttp(arrival);
    };
    this.#services.tls.secure(arrival.socket, hello, 'http', onSecured, site);
  }

  #secureStream(arrival: Arrival, hello: ClientHello, site: Site | undefined, chosen: VirtualHost | undefined): void {
    const { routes } = this.#services.streams;
    const onSecured: OnSecured = (socket, tls) => {
      const connection = { ...arrival.connection, tls };
      const name = tls.serverName;
      const match = chosen ? routes.matchOn(chosen, connection, name) : routes.match('tls', connection, name);
      const isAdmitted = match?.listener === undefined || chosen?.tls?.admits(match.listener.id, tls);
      arrival.socket = socket;
      arrival.connection = connection;
      // A route that began to pass TLS through during the handshake must not get plain text.
      this.#serveStream(arrival, isAdmitted && !match?.isPassthrough ? match : undefined, name);
    };
    this.#services.tls.secure(arrival.socket, hello, 'stream', onSecured, site);
  }

  #serveHttp(arrival: Arrival): void {
    peek(arrival.socket, startsHttp2, (parsed) =>
      this.#handOver(arrival, 'value' in parsed && parsed.value ? this.#http2 : this.#http1),
    );
  }

  #handOver(arrival: Arrival, protocol: Protocol): void {
    this.#deadlines.forget(arrival.deadline);
    protocol.serve(arrival.socket, arrival.connection);
  }

  #serveStream(arrival: Arrival, match: StreamMatch | undefined, serverName?: string): void {
    this.#deadlines.forget(arrival.deadline);
    this.#services.streams.serve(arrival.socket, arrival.connection, match, serverName);
  }
}
