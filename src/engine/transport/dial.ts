import { connect, type OnReadOpts, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import type { Endpoint } from './transport.ts';

const TCP_PROBE_AFTER = 60_000;

/** Calls `onReady` once the connection, and its TLS handshake if any, is made. The caller listens for errors. */
export function dial(
  { host, port, tls }: Endpoint,
  protocol: 'http/1.1' | 'h2' | undefined,
  onReady: () => void,
  onread?: OnReadOpts,
): Socket {
  const address = { host, port, onread };
  const socket = tls
    ? connectTls({ ...tls, ...address, ALPNProtocols: protocol && [protocol] }, onReady)
    : connect(address, onReady);
  return socket.setNoDelay(true).setKeepAlive(true, TCP_PROBE_AFTER);
}
