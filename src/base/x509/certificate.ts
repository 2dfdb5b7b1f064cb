// What translation and the engine both need to know of a certificate.
import { X509Certificate } from 'node:crypto';
import { childrenOf, type Element, elementsOf, hexOf, nameKeyOf, TAG } from './der.ts';
import { readSigned, type Signed } from './signed.ts';

export const PEM_CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g;
const KEY_USAGE = '551d0f';
const USAGE_BITS = { digitalSignature: 0x80, cRLSign: 0x02 };
export const USUAL_CURVES: readonly unknown[] = ['prime256v1', 'secp384r1', 'secp521r1'];
const USUAL_KEY_TYPES: readonly unknown[] = ['rsa', 'rsa-pss', 'ed25519', 'ed448'];

/** In milliseconds since 1970. `until` is the first moment past it. */
export interface Validity {
  readonly from: number;
  readonly until: number;
}

export interface CertificateFacts extends Validity {
  readonly keyType: string;
  /** Why most handshakes with its key would fail. */
  readonly keyFlaw: string | undefined;
  /** The DNS names among its alternative names. */
  readonly names: readonly string[];
  /** The hosts that it is for: those names or else its common name, and its addresses. */
  readonly hosts: readonly string[];
}

/** Empty unless every certificate in the text can be read. */
export function parseCertificates(pem: string): X509Certificate[] {
  try {
    return (pem.match(PEM_CERTIFICATE) ?? []).map((block) => new X509Certificate(block));
  } catch {
    return [];
  }
}

export const isRoot = ({ subject, issuer }: X509Certificate): boolean => subject === issuer;

export function validityOf({ validFrom, validTo }: X509Certificate): Validity {
  return { from: Date.parse(validFrom), until: Date.parse(validTo) };
}

function keyFlawOf(certificate: X509Certificate): string | undefined {
  const { asymmetricKeyType: type, asymmetricKeyDetails } = certificate.publicKey;
  if (!USUAL_KEY_TYPES.includes(type) && !USUAL_CURVES.includes(asymmetricKeyDetails?.namedCurve))
    return 'has a kind of key that few peers accept; use RSA, or ECDSA on P-256 or P-384';
  // OpenSSL does not require this of an RSA key.
  return type === 'rsa' || allows(certificate, 'digitalSignature')
    ? undefined
    : 'lacks digitalSignature in its key usage';
}

export function factsOf(certificate: X509Certificate): CertificateFacts {
  const entries = (certificate.subjectAltName ?? '').toLowerCase().split(', ');
  const listed = (pattern: RegExp): string[] => entries.flatMap((entry) => pattern.exec(entry)?.[1] ?? []);
  const names = listed(/^dns:([\w*.-]+)$/);
  const commonName = /^cn=(.+)$/m.exec(certificate.subject?.toLowerCase() ?? '')?.slice(1) ?? [];
  return {
    ...validityOf(certificate),
    keyType: certificate.publicKey.asymmetricKeyType ?? '',
    keyFlaw: keyFlawOf(certificate),
    names,
    hosts: [...(names.length > 0 ? names : commonName), ...listed(/^ip address:(.+)$/)],
  };
}

/** Whether one of these names, which may be wildcards of one label, is for the host. */
export function covers(names: readonly string[], host: string): boolean {
  const wildcard = host.replace(/^[^.]*/, '*');
  return names.some((name) => [host, wildcard].includes(name.toLowerCase()));
}

export const signedOf = ({ raw }: X509Certificate): Signed => readSigned(elementsOf(raw)[0]);

/** From the serial number on. */
export function fieldsOf(certificate: X509Certificate): Element[] {
  const fields = childrenOf(signedOf(certificate).body);
  return fields[0]?.tag === TAG.version ? fields.slice(1) : fields;
}

/** As a revocation list writes it. */
export const serialOf = (certificate: X509Certificate): string => hexOf(fieldsOf(certificate)[0]);

export const subjectKeyOf = (certificate: X509Certificate): string => nameKeyOf(fieldsOf(certificate)[4]);

export function extensionsOf(certificate: X509Certificate): Element[] {
  const wrapper = fieldsOf(certificate).find(({ tag }) => tag === TAG.extensions);
  return wrapper ? childrenOf(childrenOf(wrapper)[0]) : [];
}

/** A certificate that names no key usage allows every usage. */
export function allows(certificate: X509Certificate, use: keyof typeof USAGE_BITS): boolean {
  const usage = extensionsOf(certificate)
    .map(childrenOf)
    .find(([id]) => hexOf(id) === KEY_USAGE);
  return !usage || ((childrenOf(usage.at(-1))[0]?.content[1] ?? 0) & USAGE_BITS[use]) !== 0;
}
