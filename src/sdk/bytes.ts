// On the wire, a header is bytes, which Node holds as latin1. Plugins and configuration deal in text.
import { isUtf8 } from 'node:buffer';

const NON_ASCII = /[\u0080-\uffff]/;
const UNSAFE = /[^\x21-\x7e]/;
const EVERY_UNSAFE = new RegExp(UNSAFE, 'g');
const NOT_A_BYTE = /[\u0100-\uffff]/;

/** Reads latin1 bytes as UTF-8, or leaves them as they are if they are not. */
export function bytesToText(bytes: string): string {
  // Text that is not bytes would lose its high bits, and could turn into other characters.
  if (!NON_ASCII.test(bytes) || NOT_A_BYTE.test(bytes)) return bytes;
  const buffer = Buffer.from(bytes, 'latin1');
  return isUtf8(buffer) ? buffer.toString() : bytes;
}

export function textToBytes(text: string): string {
  return NON_ASCII.test(text) ? Buffer.from(text).toString('latin1') : text;
}

export function percentEncodeByte(byte: string): string {
  return `%${byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`;
}

/** Escapes a decoded path for the wire, `%` and `?` included. */
export function encodePath(path: string): string {
  return textToBytes(path).replace(/[^A-Za-z0-9\-._~!$&'()*+,;=:@/]/g, percentEncodeByte);
}

/** Escapes only what cannot stand in a request line, so that escapes already there keep their meaning. */
export function encodeUnsafe(target: string): string {
  return UNSAFE.test(target) ? textToBytes(target).replace(EVERY_UNSAFE, percentEncodeByte) : target;
}

/** Decodes `%XX` once, as UTF-8. A bad escape stays as it is. */
export function percentDecode(bytes: string): string {
  if (!bytes.includes('%')) return bytesToText(bytes);
  return bytesToText(
    bytes.replace(/%([0-9a-f]{2})/gi, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16))),
  );
}
