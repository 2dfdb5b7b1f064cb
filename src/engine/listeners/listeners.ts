import { once } from 'node:events';
import { type AddressInfo, createServer, type Server, type Socket } from 'node:net';
import { createServer as createTlsServer, type TLSSocket, type Server as TlsServer } from 'node:tls';
import type { Logger } from '../../model/logger.ts';
import type { AddressSet } from '../../sdk/addresses.ts';
import type { Connection } from '../../sdk/context.ts';
import type { RequestAcceptor } from '../http/downstream.ts';
import { LeanProtocol } from '../lean/protocol.ts';
import type { Limits } from '../limits.ts';
import type { CertificateStore } from '../tls/certificates.ts';
import type { TrafficMetrics } from '../traffic-metrics.ts';
import { describeConnection, describeTls } from './connection.ts';
import { Http1Protocol } from './http1.ts';
import { Http2Protocol } from './http2.ts';
import type { Protocol } from './protocol.ts';

/** An address to bind, or a socket that is bound already. */
export type Binding = { host?: string; port: number; reusePort?: boolean } | { fd: number };

export interface ListenerServices {
  accept: RequestAcceptor;
  certificates: CertificateStore;
  defaultCertificate: { cert: string; key: string } | undefined;
  trustedProxies: AddressSet;
  limits: Limits;
  leanHttp: boolean;
  traffic: TrafficMetrics;
  log: Logger;
}

const BACKLOG = 4096;
/** A connection that looks idle may have a request on its way, which closing at once would lose. */
const IDLE_GRACE = 1000;
const HTTP2_PREFACE = Buffer.from('PRI * HTTP/2.0\r\n');

/** Accepts connections, and gives each to the protocol that it speaks. */
export class Listeners {
  readonly #services: ListenerServices;
  readonly #http1: Protocol;
  readonly #http2: Protocol;
  readonly #servers: Server[] = [];
  readonly #sockets = new Set<Socket>();
  /** Connections that have not yet said what they speak. */
  readonly #silent = new Set<Socket>();
  #tls: TlsServer | undefined;

  constructor(services: ListenerServices) {
    this.#services = services;
    const nodeHttp = new Http1Protocol(services.accept, services.limits);
    this.#http1 = services.leanHttp ? new LeanProtocol(services.accept, services.limits, nodeHttp) : nodeHttp;
    this.#http2 = new Http2Protocol(services.accept, services.limits);
  }

  async listen(scheme: 'http' | 'https', binding: Binding): Promise<AddressInfo> {
    const server = createServer({ noDelay: true, allowHalfOpen: true, pauseOnConnect: true }, (socket) => {
      if (!this.#admit(socket)) return;
      if (scheme === 'https') this.#secure(socket);
      else this.#sniff(socket, describeConnection(socket, this.#services.trustedProxies));
    });
    await once(server.listen({ ...binding, backlog: BACKLOG }), 'listening');
    server.on('error', (err) => this.#services.log.error({ err }, 'a connection could not be accepted'));
    this.#servers.push(server);
    const address = server.address();
    if (address === null || typeof address === 'string') throw new Error('the listener has no TCP address');
    return address;
  }

  /** Stops accepting, and waits for requests in flight for at most `grace` milliseconds. */
  async close(grace: number): Promise<void> {
    const closed = this.#servers.splice(0).map((server) => once(server.close(), 'close'));
    const protocols = [this.#http1, this.#http2];
    for (const protocol of protocols) protocol.drain();
    const idle = setTimeout(() => {
      for (const socket of this.#silent) socket.destroy();
      for (const protocol of protocols) protocol.closeIdle();
    }, IDLE_GRACE);
    const deadline = setTimeout(() => {
      for (const socket of this.#sockets) socket.destroy();
    }, grace);
    await Promise.all(closed);
    clearTimeout(idle);
    clearTimeout(deadline);
  }

  #admit(socket: Socket): boolean {
    const { limits, traffic } = this.#services;
    socket.on('error', ignore);
    if (this.#sockets.size >= limits.connections) {
      traffic.refusedConnections.value++;
      socket.destroy();
      return false;
    }
    traffic.connections.value = this.#sockets.add(socket).size;
    socket.on('close', () => {
      this.#sockets.delete(socket);
      traffic.connections.value = this.#sockets.size;
    });
    return true;
  }

  #secure(socket: Socket): void {
    const { certificates, defaultCertificate, limits, log } = this.#services;
    this.#tls ??= createTlsServer(
      {
        ...defaultCertificate,
        ALPNProtocols: ['h2', 'http/1.1'],
        handshakeTimeout: limits.headerTime,
        SNICallback: (name, done) => {
          try {
            done(null, certificates.contextFor(name));
          } catch (err) {
            log.error({ err, name }, 'a certificate could not be used');
            done(null, undefined);
          }
        },
      },
      (secured) => this.#onSecured(secured),
    ).on('tlsClientError', (_error, failed) => failed.destroy());
    this.#tls.emit('connection', socket);
  }

  #onSecured(socket: TLSSocket): void {
    socket.on('error', ignore);
    const connection = { ...describeConnection(socket, this.#services.trustedProxies), tls: describeTls(socket) };
    if (socket.alpnProtocol === 'h2') this.#http2.serve(socket, connection);
    else this.#sniff(socket, connection);
  }

  /** Reads just enough to tell HTTP/2's preface from an HTTP/1 request. */
  #sniff(socket: Socket, connection: Connection): void {
    const giveUp = (): unknown => socket.destroy();
    const timer = setTimeout(giveUp, this.#services.limits.headerTime);
    let seen: Buffer | undefined;
    const stop = (): void => {
      clearTimeout(timer);
      this.#silent.delete(socket);
      socket.off('data', onData).off('end', giveUp).off('close', stop);
    };
    const onData = (chunk: Buffer): void => {
      seen = seen === undefined ? chunk : Buffer.concat([seen, chunk]);
      const compared = Math.min(seen.length, HTTP2_PREFACE.length);
      const isHttp2 = HTTP2_PREFACE.compare(seen, 0, compared, 0, compared) === 0;
      if (isHttp2 && compared < HTTP2_PREFACE.length) return;
      stop();
      socket.pause().unshift(seen);
      (isHttp2 ? this.#http2 : this.#http1).serve(socket, connection);
    };
    this.#silent.add(socket);
    socket.on('data', onData).on('end', giveUp).on('close', stop).resume();
  }
}

/** A socket's failure also closes it, and the close is what its protocol acts on. */
function ignore(): void {}
