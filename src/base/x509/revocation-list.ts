import type { Validity } from './certificate.ts';
import { childrenOf, type Element, elementsOf, hexOf, isTime, nameKeyOf, TAG, timeOf } from './der.ts';
import { readSigned, type Signed } from './signed.ts';

export interface RevocationList extends Signed, Validity {
  /** Compares with `subjectKeyOf`. */
  readonly issuer: string;
  readonly serials: ReadonlySet<string>;
  /** This list alone, since Node reads only the first of a text. */
  readonly pem: string;
}

const BEGIN = '-----BEGIN X509 CRL-----';
const END = '-----END X509 CRL-----';
const PEM_LIST = new RegExp(`${BEGIN}[^-]+${END}`, 'g');

function readList(element: Element): RevocationList {
  const signed = readSigned(element);
  const fields = childrenOf(signed.body);
  const [, issuer, thisUpdate, ...rest] = fields[0]?.tag === TAG.integer ? fields.slice(1) : fields;
  const entries = rest.find(({ tag }) => tag === TAG.sequence);
  return {
    ...signed,
    issuer: nameKeyOf(issuer),
    from: timeOf(thisUpdate),
    until: isTime(rest[0]) ? timeOf(rest[0]) : Number.POSITIVE_INFINITY,
    serials: new Set(entries && childrenOf(entries).map((entry) => hexOf(childrenOf(entry)[0]))),
    pem: [BEGIN, ...(element.whole.toString('base64').match(/.{1,64}/g) ?? []), END, ''].join('\n'),
  };
}

/** From PEM or DER. Empty unless every list can be read, since a skipped list would revoke nothing. */
export function parseRevocationLists(bytes: Buffer): RevocationList[] {
  const text = bytes.toString('latin1');
  const blocks = text.match(PEM_LIST) ?? [];
  if ([BEGIN, END].some((line) => text.split(line).length - 1 !== blocks.length)) return [];
  const encoded = blocks.map((block) => Buffer.from(block.slice(BEGIN.length, -END.length), 'base64'));
  try {
    const parts = (blocks.length > 0 ? encoded : [bytes]).map(elementsOf);
    return parts.some(({ length }) => length === 0) ? [] : parts.flat().map(readList);
  } catch {
    return [];
  }
}
