// The envelope that certificates and revocation lists share.
import { type KeyObject, verify } from 'node:crypto';
import { childrenOf, type Element, hexOf, present } from './der.ts';

/** The digests of the usual signatures, by object identifier: RSA, ECDSA, and EdDSA, which names none. */
const DIGESTS = new Map<string, string | null>([
  ['2a864886f70d01010b', 'sha256'],
  ['2a864886f70d01010c', 'sha384'],
  ['2a864886f70d01010d', 'sha512'],
  ['2a8648ce3d040302', 'sha256'],
  ['2a8648ce3d040303', 'sha384'],
  ['2a8648ce3d040304', 'sha512'],
  ['2b6570', null],
  ['2b6571', null],
]);

/** MD5 and SHA-1 with RSA, and SHA-1 with ECDSA. */
const WEAK = ['2a864886f70d010104', '2a864886f70d010105', '2a8648ce3d0401'];

export interface Signed {
  readonly body: Element;
  /** Absent for an unusual algorithm, which only OpenSSL can judge. */
  readonly digest: string | null | undefined;
  readonly isWeak: boolean;
  readonly signature: Buffer;
}

export function readSigned(element: Element | undefined): Signed {
  const [body, algorithm, signature] = childrenOf(element);
  const id = hexOf(childrenOf(algorithm)[0]);
  return {
    body: present(body),
    digest: DIGESTS.get(id),
    isWeak: WEAK.includes(id),
    signature: present(signature).content.subarray(1),
  };
}

/** False only if the key certainly did not make the signature. */
export function mayBeSignedBy({ body, digest, signature }: Signed, key: KeyObject): boolean {
  try {
    return digest === undefined || verify(digest, body.whole, key, signature);
  } catch {
    return false;
  }
}
