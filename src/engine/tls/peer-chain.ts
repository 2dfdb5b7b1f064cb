import { X509Certificate } from 'node:crypto';
import type { DetailedPeerCertificate, Server, TLSSocket } from 'node:tls';

const LONGEST_CHAIN = 12;

const kept = new WeakMap<TLSSocket, DetailedPeerCertificate | undefined>();

/**
 * Node 24 drops a client's intermediate certificates in its own look at them, before it announces the connection.
 * So they are read first. `keylog` is the only event that shows the socket that early; its secret is not used.
 */
export function keepPeerChains(server: Server): void {
  server.on('keylog', (_line, socket) => {
    if (kept.has(socket)) return;
    kept.set(socket, undefined);
    socket.prependOnceListener('secure', () => kept.set(socket, socket.getPeerCertificate(true)));
  });
}

/** The client's certificate first. */
export function peerChainOf(socket: TLSSocket): X509Certificate[] {
  const chain: X509Certificate[] = [];
  const leaf = kept.get(socket) ?? socket.getPeerCertificate(true);
  kept.delete(socket);
  for (let link = leaf; link?.raw && chain.length < LONGEST_CHAIN; link = link.issuerCertificate) {
    chain.push(new X509Certificate(link.raw));
    if (link.issuerCertificate === link) break;
  }
  return chain;
}
