import type { Socket } from 'node:net';
import type { AddressSet } from '../../sdk/addresses.ts';
import type { Connection } from '../../sdk/context.ts';
import type { Source } from './proxy-protocol.ts';

/** An address to bind, or a socket that is bound already. */
export type Binding = { host?: string; port: number; reusePort?: boolean } | { fd: number };

/** A dual-stack socket reports an IPv4 peer as `::ffff:a.b.c.d`. */
export function plainAddress(address = ''): string {
  return address.startsWith('::ffff:') && address.includes('.') ? address.slice('::ffff:'.length) : address;
}

export function describeConnection(socket: Socket, trustedProxies: AddressSet): Connection {
  const remoteAddress = plainAddress(socket.remoteAddress);
  return {
    remoteAddress,
    remotePort: socket.remotePort ?? 0,
    localAddress: plainAddress(socket.localAddress),
    localPort: socket.localPort ?? 0,
    dialledPort: undefined,
    trusted: trustedProxies.has(remoteAddress),
    tls: undefined,
  };
}

/** A balancer that speaks PROXY protocol passes the client's headers on unread, so they earn no trust. */
export function relayedConnection(direct: Connection, source: Source | undefined): Connection {
  if (source === undefined) return { ...direct, trusted: false };
  const { address, port, dialledPort } = source;
  return { ...direct, remoteAddress: plainAddress(address), remotePort: port, dialledPort, trusted: false };
}
