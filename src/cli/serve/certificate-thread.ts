// The entry of a thread that makes one self-signed certificate. The library holds 19 MB, which ends with the thread.
import 'reflect-metadata';
import { KeyObject, randomBytes, webcrypto } from 'node:crypto';
import { parentPort } from 'node:worker_threads';
import { SubjectAlternativeNameExtension, X509CertificateGenerator } from '@peculiar/x509';

const ALGORITHM = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };
const DAY = 86_400_000;

const keys = await webcrypto.subtle.generateKey(ALGORITHM, true, ['sign', 'verify']);
const certificate = await X509CertificateGenerator.createSelfSigned({
  serialNumber: `01${randomBytes(15).toString('hex')}`,
  name: 'CN=Portico default certificate',
  notBefore: new Date(Date.now() - DAY),
  notAfter: new Date(Date.now() + 3650 * DAY),
  signingAlgorithm: ALGORITHM,
  keys,
  extensions: [new SubjectAlternativeNameExtension([{ type: 'dns', value: 'portico.invalid' }])],
});
const key = KeyObject.from(keys.privateKey).export({ type: 'pkcs8', format: 'pem' });
parentPort?.postMessage({ cert: certificate.toString('pem'), key });
