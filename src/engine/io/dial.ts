import { connect, type Socket } from 'node:net';
import { type ConnectionOptions, connect as connectTls, type TLSSocket } from 'node:tls';
import type { Endpoint } from './transport.ts';

type Alpn = 'http/1.1' | 'h2';

const TCP_PROBE_AFTER = 60_000;

/** The latest TLS session for each endpoint. Its options have one address, one server name and one identity. */
const sessions = new WeakMap<ConnectionOptions, Buffer>();

function connectResuming(tls: ConnectionOptions, more: ConnectionOptions, onReady: () => void): TLSSocket {
  const forget = (): boolean => sessions.delete(tls);
  const socket = connectTls({ ...tls, ...more, session: sessions.get(tls) }, onReady);
  // Only a failed handshake speaks against the session.
  socket.once('error', forget).once('secureConnect', () => socket.off('error', forget));
  return socket.on('session', (session) => sessions.set(tls, session));
}

/** Calls `onReady` once the connection, and its TLS handshake if any, is made. The caller listens for errors. */
export function dial({ host, port, tls }: Endpoint, protocols: Alpn | Alpn[] | undefined, onReady: () => void): Socket {
  const address = { host, port };
  const socket = tls
    ? connectResuming(tls, { ...address, ALPNProtocols: protocols && [protocols].flat() }, onReady)
    : connect(address, onReady);
  return socket.setNoDelay(true).setKeepAlive(true, TCP_PROBE_AFTER);
}
