import type { X509Certificate } from 'node:crypto';
import type { Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import type { AddressSet } from '../../sdk/addresses.ts';
import type { Connection, TlsInfo } from '../../sdk/context.ts';

/** A dual-stack socket reports an IPv4 peer as `::ffff:a.b.c.d`. */
function plainAddress(address = ''): string {
  return address.startsWith('::ffff:') && address.includes('.') ? address.slice('::ffff:'.length) : address;
}

export function describeConnection(socket: Socket, trustedProxies: AddressSet): Connection {
  const remoteAddress = plainAddress(socket.remoteAddress);
  return {
    remoteAddress,
    remotePort: socket.remotePort ?? 0,
    localAddress: plainAddress(socket.localAddress),
    localPort: socket.localPort ?? 0,
    trusted: trustedProxies.has(remoteAddress),
    tls: undefined,
  };
}

export function describeTls(socket: TLSSocket): TlsInfo {
  const certificate: X509Certificate | undefined = socket.getPeerX509Certificate();
  return {
    serverName: socket.servername || undefined,
    protocol: socket.getProtocol() ?? '',
    cipher: socket.getCipher().name,
    certificate,
    verification: 'NONE',
  };
}
