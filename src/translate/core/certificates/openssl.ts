// Asks OpenSSL what it would refuse. Only its short reasons are passed on, so that no cause can quote a key.
import type { X509Certificate } from 'node:crypto';
import { createSecureContext, type SecureContextOptions } from 'node:tls';
import { signedOf, USUAL_CURVES } from '../../../base/x509/certificate.ts';
import { member } from '../values.ts';

export interface Unusable {
  cause: string;
}

const REASONS = new Map<unknown, string>([
  ['ERR_SSL_EE_KEY_TOO_SMALL', 'its key is too small'],
  ['ERR_SSL_CA_KEY_TOO_SMALL', 'the key of a certificate in its chain is too small'],
  ['ERR_SSL_CA_MD_TOO_WEAK', 'a signature has a weak digest, such as SHA-1 or MD5'],
  ['ERR_OSSL_PEM_BAD_END_LINE', 'an END line is missing, or has no line break after it'],
]);

export function refusalOf(material: SecureContextOptions): string | undefined {
  try {
    createSecureContext(material);
    return undefined;
  } catch (error) {
    const reason = REASONS.get(member(error, 'code')) ?? member(error, 'reason') ?? 'it cannot be read';
    return `is refused by OpenSSL: ${reason}`;
  }
}

/** Asking OpenSSL doubles the cost of a certificate, and no security level in use refuses one of these. */
export function isPlainlyStrong(certificate: X509Certificate): boolean {
  try {
    const { modulusLength = 0, namedCurve } = certificate.publicKey.asymmetricKeyDetails ?? {};
    return (modulusLength >= 2048 || USUAL_CURVES.includes(namedCurve)) && signedOf(certificate).digest !== undefined;
  } catch {
    return false;
  }
}
