import 'reflect-metadata';
import { KeyObject, randomBytes, webcrypto } from 'node:crypto';
import { isIP } from 'node:net';
import * as x509 from '@peculiar/x509';

const ALGORITHMS = {
  ec: { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' },
  weak: { name: 'RSASSA-PKCS1-v1_5', hash: 'SHA-256', publicExponent: new Uint8Array([1, 0, 1]), modulusLength: 512 },
  sha1: { name: 'RSASSA-PKCS1-v1_5', hash: 'SHA-1', publicExponent: new Uint8Array([1, 0, 1]), modulusLength: 2048 },
  rsa: { name: 'RSASSA-PKCS1-v1_5', hash: 'SHA-256', publicExponent: new Uint8Array([1, 0, 1]), modulusLength: 2048 },
};
export const DAY = 86_400_000;

/** A new certificate and key in PEM. It is self-signed unless `issuer`, another result of this function, is given. */
export async function makeCertificate(
  commonName: string,
  { hosts = [], issuer, ca = false, type = 'ec', days = 2, fromDay = -7, extensions = [] } = {},
) {
  const keys = await webcrypto.subtle.generateKey(ALGORITHMS[type], true, ['sign', 'verify']);
  const names = hosts.map((value) => ({ type: isIP(value) ? 'ip' : 'dns', value }));
  const certificate = await x509.X509CertificateGenerator.create({
    serialNumber: `01${randomBytes(8).toString('hex')}`,
    subject: `CN=${commonName}`,
    issuer: `CN=${issuer?.commonName ?? commonName}`,
    notBefore: new Date(Date.now() + fromDay * DAY),
    notAfter: new Date(Date.now() + days * DAY),
    signingAlgorithm: ALGORITHMS[issuer?.type ?? type],
    publicKey: keys.publicKey,
    signingKey: issuer?.signingKey ?? keys.privateKey,
    extensions: [
      new x509.BasicConstraintsExtension(ca, undefined, true),
      ...extensions,
      ...(names.length > 0 ? [new x509.SubjectAlternativeNameExtension(names)] : []),
    ],
  });
  const key = KeyObject.from(keys.privateKey).export({ type: 'pkcs8', format: 'pem' }).toString();
  return { cert: `${certificate.toString('pem')}\n`, key, commonName, type, signingKey: keys.privateKey };
}

/** A revocation list in PEM. `issuer` and those `revoked` are results of `makeCertificate`. */
export async function makeRevocationList(issuer, revoked = [], { days = 1, fromDay = -2 } = {}) {
  const list = await x509.X509CrlGenerator.create({
    issuer: `CN=${issuer.commonName}`,
    thisUpdate: new Date(Date.now() + fromDay * DAY),
    nextUpdate: new Date(Date.now() + days * DAY),
    entries: revoked.map(({ cert }) => ({ serialNumber: new x509.X509Certificate(cert).serialNumber, reason: 1 })),
    signingAlgorithm: ALGORITHMS[issuer.type],
    signingKey: issuer.signingKey,
  });
  return `${x509.PemConverter.encode(list.rawData, 'X509 CRL')}\n`;
}

export const derOf = (pem: string) => Buffer.from(pem.replace(/-----.*/g, ''), 'base64');
