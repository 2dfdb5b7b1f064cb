import type { Socket } from 'node:net';
import type { Logger } from '../../base/logger.ts';
import type { ListenerKind } from '../../model/listener.ts';
import type { AddressSet } from '../../sdk/addresses.ts';
import type { Connection } from '../../sdk/context.ts';
import { describeConnection, relayedConnection } from '../io/connection.ts';
import { type Parsed, peek } from '../io/peek.ts';
import type { Protocol } from '../io/protocol.ts';
import { parseProxyHeader } from '../io/proxy-protocol.ts';
import type { Limits } from '../limits.ts';
import type { StreamProxy } from '../stream/proxy.ts';
import type { CompiledStreamRoute } from '../table/stream-routes.ts';
import { type ClientHello, parseClientHello } from '../tls/client-hello.ts';
import type { TlsTerminator } from '../tls/terminator.ts';

export interface ReceptionServices {
  readonly tls: TlsTerminator;
  readonly streams: StreamProxy;
  readonly trustedProxies: AddressSet;
  /** The listeners on which a trusted proxy must start with a PROXY header. */
  readonly proxyProtocol: readonly ListenerKind[];
  readonly limits: Limits;
  readonly log: Logger;
}

interface Arrival {
  readonly kind: ListenerKind;
  /** The TCP socket, also after TLS has wrapped it. */
  readonly accepted: Socket;
  socket: Socket;
  connection: Connection;
}

const HTTP2_PREFACE = Buffer.from('PRI * HTTP/2.0\r\n');

function startsHttp2(bytes: Buffer): Parsed<boolean> {
  const compared = Math.min(bytes.length, HTTP2_PREFACE.length);
  const value = HTTP2_PREFACE.compare(bytes, 0, compared, 0, compared) === 0;
  return value && compared < HTTP2_PREFACE.length ? { needs: compared + 1 } : { value, consumed: 0 };
}

/** Takes a new connection through PROXY protocol and TLS, to whatever will serve it. One deadline covers it all. */
export class Reception {
  readonly #services: ReceptionServices;
  readonly #http1: Protocol;
  readonly #http2: Protocol;
  readonly #deadlines = new Map<Socket, NodeJS.Timeout>();

  constructor(services: ReceptionServices, http1: Protocol, http2: Protocol) {
    this.#services = services;
    this.#http1 = http1;
    this.#http2 = http2;
  }

  receive(kind: ListenerKind, socket: Socket): void {
    const { trustedProxies, proxyProtocol, limits, log } = this.#services;
    const connection = describeConnection(socket, trustedProxies);
    const arrival = { kind, accepted: socket, socket, connection };
    this.#deadlines.set(
      socket,
      setTimeout(() => socket.destroy(), limits.headerTime),
    );
    socket.once('close', () => this.#release(arrival));
    if (!connection.trusted || !proxyProtocol.includes(kind)) {
      this.#open(arrival);
      return;
    }
    peek(socket, parseProxyHeader, (header) => {
      if ('invalid' in header) {
        log.warn({ peer: connection.remoteAddress, cause: header.invalid }, 'a trusted proxy broke PROXY protocol');
        socket.destroy();
      } else {
        arrival.connection = relayedConnection(connection, header.value);
        this.#open(arrival);
      }
    });
  }

  /** Closes the connections that have not yet said what they want. */
  drain(): void {
    for (const socket of this.#deadlines.keys()) socket.destroy();
  }

  #release({ accepted }: Arrival): void {
    clearTimeout(this.#deadlines.get(accepted));
    this.#deadlines.delete(accepted);
  }

  #open(arrival: Arrival): void {
    if (arrival.kind === 'http') this.#serveHttp(arrival);
    else if (arrival.kind === 'tcp') this.#openTcp(arrival);
    else this.#openTls(arrival);
  }

  #openTcp(arrival: Arrival): void {
    const { streams, limits } = this.#services;
    const { socket, connection } = arrival;
    const plain = streams.routes.match('tcp', connection);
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
        this.#serveStream(arrival, streams.routes.match('tcp', connection, name), name);
      },
      plain && limits.helloTime,
    );
  }

  #openTls(arrival: Arrival): void {
    const { tls, streams } = this.#services;
    const { kind, socket, connection } = arrival;
    if (kind === 'https' && !tls.needsHello && !streams.routes.awaitsHello(connection, false)) {
      this.#secure(arrival, undefined);
      return;
    }
    peek(socket, parseClientHello, (hello) => {
      if ('invalid' in hello) {
        this.#services.log.debug({ client: connection.remoteAddress, cause: hello.invalid }, 'a TLS hello was refused');
        socket.destroy();
        return;
      }
      const name = hello.value.serverName;
      const route = streams.routes.match(kind, connection, name);
      if (route?.entity.value.tls_passthrough) this.#serveStream(arrival, route, name);
      else this.#secure(arrival, hello.value);
    });
  }

  #secure(arrival: Arrival, hello: ClientHello | undefined): void {
    const { tls, streams } = this.#services;
    tls.secure(arrival.socket, hello, arrival.kind === 'https' ? 'http' : 'stream', (socket, handshake) => {
      arrival.socket = socket;
      arrival.connection = { ...arrival.connection, tls: handshake };
      if (arrival.kind === 'tls') {
        const route = streams.routes.match('tls', arrival.connection, handshake.serverName);
        // A route that began to pass TLS through during the handshake must not get plain text.
        this.#serveStream(arrival, route?.entity.value.tls_passthrough ? undefined : route, handshake.serverName);
      } else if (socket.alpnProtocol === 'h2') this.#handOver(arrival, this.#http2);
      else this.#serveHttp(arrival);
    });
  }

  #serveHttp(arrival: Arrival): void {
    peek(arrival.socket, startsHttp2, (verdict) =>
      this.#handOver(arrival, 'value' in verdict && verdict.value ? this.#http2 : this.#http1),
    );
  }

  #handOver(arrival: Arrival, protocol: Protocol): void {
    this.#release(arrival);
    protocol.serve(arrival.socket, arrival.connection);
  }

  #serveStream(arrival: Arrival, route: CompiledStreamRoute | undefined, serverName?: string): void {
    this.#release(arrival);
    this.#services.streams.serve(arrival.socket, arrival.connection, route, serverName);
  }
}
