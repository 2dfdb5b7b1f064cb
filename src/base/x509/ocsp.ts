// OCSP requests and responses (RFC 6960), as far as a server that staples them needs.
import { createHash, X509Certificate } from 'node:crypto';
import { fieldsOf, signedOf } from './certificate.ts';
import { childrenOf, type Element, elementsOf, isTime, present, TAG, timeOf } from './der.ts';
import { mayBeSignedBy, readSigned } from './signed.ts';

const SHA1 = Buffer.from('300906052b0e03021a0500', 'hex');
const OCSP_SIGNING = '1.3.6.1.5.5.7.3.9';
const OCTETS = 0x04;
const GOOD = 0x80;
const NEXT_UPDATE = 0xa0;

/** A serial number has at most 20 bytes, so every length here fits in one. */
function encode(tag: number, ...parts: Buffer[]): Buffer {
  const content = Buffer.concat(parts);
  if (content.length > 0x7f) throw new RangeError('the serial number is too long');
  return Buffer.concat([Buffer.of(tag, content.length), content]);
}

function certificateId(leaf: X509Certificate, issuer: X509Certificate): Buffer {
  const [serial, , issuerName] = fieldsOf(leaf);
  const issuerKey = present(childrenOf(fieldsOf(issuer)[5])[1]).content.subarray(1);
  const hashes = [present(issuerName).whole, issuerKey].map((bytes) => createHash('sha1').update(bytes).digest());
  return encode(TAG.sequence, SHA1, ...hashes.map((hash) => encode(OCTETS, hash)), present(serial).whole);
}

export function responderOf({ infoAccess }: X509Certificate): string | undefined {
  return /^OCSP - URI:(https?:\/\/\S+)$/m.exec(infoAccess ?? '')?.[1];
}

export function encodeOcspRequest(leaf: X509Certificate, issuer: X509Certificate): Buffer {
  const wrap = (inner: Buffer): Buffer => encode(TAG.sequence, inner);
  // One request, in a list, in the part to be signed, in the message.
  return wrap(wrap(wrap(wrap(certificateId(leaf, issuer)))));
}

/** The issuer signs, or a responder to which it gave that right. */
function isSignedFor(basic: Element | undefined, issuer: X509Certificate): boolean {
  const enclosed = childrenOf(basic)[3];
  const delegates = (enclosed ? childrenOf(childrenOf(enclosed)[0]) : [])
    .map(({ whole }) => new X509Certificate(whole))
    .filter((one) => one.keyUsage?.includes(OCSP_SIGNING) && mayBeSignedBy(signedOf(one), issuer.publicKey));
  return [issuer, ...delegates].some(({ publicKey }) => mayBeSignedBy(readSigned(basic), publicKey));
}

/** Returns when the response lapses, if it says. Throws unless it vouches for the certificate. */
export function checkOcspResponse(bytes: Buffer, leaf: X509Certificate, issuer: X509Certificate): number | undefined {
  const [status, body] = childrenOf(elementsOf(bytes)[0]);
  if (status?.content[0] !== 0) throw new Error(`the responder refused, with status ${status?.content[0]}`);
  const [basic] = childrenOf(childrenOf(childrenOf(body)[0])[1]);
  if (!isSignedFor(basic, issuer)) throw new Error("the response is not signed for the certificate's issuer");
  const fields = childrenOf(readSigned(basic).body);
  // Past the algorithm, whose parameters may be written in two ways.
  const keyOf = (id: Element | undefined): string =>
    String(
      childrenOf(id)
        .slice(1)
        .map(({ content }) => content.toString('hex')),
    );
  const wanted = keyOf(elementsOf(certificateId(leaf, issuer))[0]);
  const answers = childrenOf(fields[fields.findIndex(isTime) + 1]).map(childrenOf);
  const [, verdict, , next] = answers.find(([id]) => keyOf(id) === wanted) ?? [];
  if (verdict?.tag !== GOOD) throw new Error('the response does not say that the certificate is good');
  return next?.tag === NEXT_UPDATE ? timeOf(childrenOf(next)[0]) : undefined;
}
