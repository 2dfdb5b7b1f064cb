import {
  type ConnectionOptions,
  checkServerIdentity,
  type DetailedPeerCertificate,
  type PeerCertificate,
} from 'node:tls';
import type { TlsHandshake } from '../../model/upstream.ts';

type Linked = PeerCertificate & Partial<Pick<DetailedPeerCertificate, 'issuerCertificate'>>;

/** Node links each certificate to its issuer, and the last to itself. */
function intermediatesOf(leaf: Linked): number {
  const chain = new Set<Linked>();
  for (let at: Linked | undefined = leaf; at && !chain.has(at); at = at.issuerCertificate) chain.add(at);
  return chain.size - 2;
}

/** The part of the settings that a `SecureContext` cannot hold. */
export function withHandshake(
  options: ConnectionOptions,
  { omits_sni, verify_depth }: TlsHandshake,
): ConnectionOptions {
  const { servername, checkServerIdentity: checkName = checkServerIdentity } = options;
  return {
    ...options,
    servername: omits_sni ? undefined : servername,
    checkServerIdentity: (host, certificate) =>
      verify_depth !== undefined && intermediatesOf(certificate) > verify_depth
        ? new Error(`the certificate's chain is deeper than ${verify_depth}`)
        : checkName(servername ?? host, certificate),
  };
}
