// Node cannot issue certificates. The libraries that can would double the start-up time, for one fixed certificate.
import { generateKeyPairSync, randomBytes, sign, X509Certificate } from 'node:crypto';

const TAG = { integer: 0x02, bitString: 0x03, id: 0x06, text: 0x0c, time: 0x17, sequence: 0x30, set: 0x31 };
const COMMON_NAME = Buffer.from('550403', 'hex');
const ECDSA_WITH_SHA256 = Buffer.from('2a8648ce3d040302', 'hex');
/** The whole range that a two-digit year can name, so that no wrong clock makes it invalid. */
const VALIDITY = ['700101000000Z', '491231235959Z'];

function der(tag: number, ...parts: Buffer[]): Buffer {
  const { length } = Buffer.concat(parts);
  const size = length < 0x80 ? [length] : length < 0x100 ? [0x81, length] : [0x82, length >> 8, length & 0xff];
  return Buffer.concat([Buffer.from([tag, ...size]), ...parts]);
}

/** A new key and a certificate for it, in PEM. */
export function makeSelfSigned(commonName: string): { cert: string; key: string } {
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const algorithm = der(TAG.sequence, der(TAG.id, ECDSA_WITH_SHA256));
  const name = der(
    TAG.sequence,
    der(TAG.set, der(TAG.sequence, der(TAG.id, COMMON_NAME), der(TAG.text, Buffer.from(commonName)))),
  );
  const serial = der(TAG.integer, Buffer.of(1), randomBytes(15));
  const validity = der(TAG.sequence, ...VALIDITY.map((time) => der(TAG.time, Buffer.from(time))));
  const content = der(
    TAG.sequence,
    serial,
    algorithm,
    name,
    validity,
    name,
    publicKey.export({ type: 'spki', format: 'der' }),
  );
  const signature = der(TAG.bitString, Buffer.of(0), sign('sha256', content, privateKey));
  return {
    cert: new X509Certificate(der(TAG.sequence, content, algorithm, signature)).toString(),
    key: privateKey.export({ type: 'pkcs8', format: 'pem' }).toString(),
  };
}
