// Node shows only part of a certificate, and nothing of a revocation list. The libraries that do are slow to load,
// and build an object for each of a list's thousands of entries.

export const TAG = {
  integer: 0x02,
  utf8: 0x0c,
  utcTime: 0x17,
  generalizedTime: 0x18,
  utf16: 0x1e,
  sequence: 0x30,
  version: 0xa0,
  extensions: 0xa3,
};

export interface Element {
  readonly tag: number;
  /** With its tag and length. */
  readonly whole: Buffer;
  readonly content: Buffer;
}

/** The elements that follow one another in these bytes. Throws if one is cut short. */
export function elementsOf(bytes: Buffer): Element[] {
  const elements: Element[] = [];
  for (let at = 0; at < bytes.length; ) {
    const first = bytes.readUInt8(at + 1);
    const lengthBytes = first < 0x80 ? 0 : first - 0x80;
    const start = at + 2 + lengthBytes;
    const end = start + (first < 0x80 ? first : bytes.readUIntBE(at + 2, lengthBytes));
    if (end > bytes.length) throw new RangeError('a DER element is cut short');
    elements.push({ tag: bytes.readUInt8(at), whole: bytes.subarray(at, end), content: bytes.subarray(start, end) });
    at = end;
  }
  return elements;
}

/** Throws if the element is absent. */
export function present(element: Element | undefined): Element {
  if (!element) throw new RangeError('a DER element is missing');
  return element;
}

export const childrenOf = (element: Element | undefined): Element[] => elementsOf(present(element).content);

export const hexOf = (element: Element | undefined): string => present(element).content.toString('hex');

export const isTime = (element: Element | undefined): boolean =>
  element?.tag === TAG.utcTime || element?.tag === TAG.generalizedTime;

/** In milliseconds since 1970. */
export function timeOf(element: Element | undefined): number {
  const { tag, content } = present(element);
  const text = content.toString('latin1');
  const century = tag === TAG.generalizedTime ? '' : text < '50' ? '20' : '19';
  const time = Date.parse((century + text).replace(/^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)Z$/, '$1-$2-$3T$4:$5:$6Z'));
  if (Number.isNaN(time)) throw new RangeError('a DER time cannot be read');
  return time;
}

function textOf({ tag, content }: Element): string {
  if (tag === TAG.utf16) return Buffer.from(content).swap16().toString('utf16le');
  return content.toString(tag === TAG.utf8 ? 'utf8' : 'latin1');
}

/** Equal for names that OpenSSL takes as equal, whatever their case, spacing and type of string. */
export function nameKeyOf(name: Element | undefined): string {
  const values = childrenOf(name).flatMap((part) => childrenOf(part).map((pair) => present(childrenOf(pair)[1])));
  return values.map((value) => textOf(value).replace(/\s/g, '').toLowerCase()).join(' ');
}
