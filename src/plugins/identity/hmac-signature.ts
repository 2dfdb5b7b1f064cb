// The `Authorization: Signature ...` header, and the text that it signs.
import { type Request, textToBytes } from '../../sdk/index.ts';

interface SignatureFields {
  keyId: string | undefined;
  algorithm: string | undefined;
  signature: string | undefined;
  /** As they were written, because the signed text repeats them so. */
  headers: string[];
}

export const SIGNATURE_SCHEME = 'Signature';
const FIELD = /^\s*(\w+)="([^"]*)"/;
const MOST_SIGNED_HEADERS = 64;
const LONGEST_SIGNED_TEXT = 128 * 1024;

export function parseSignature(header: string): SignatureFields {
  const fields = new Map<string, string>();
  for (const part of header.slice(SIGNATURE_SCHEME.length).split(',')) {
    const [, name, value] = FIELD.exec(part) ?? [];
    if (name !== undefined && value !== undefined) fields.set(name, value);
  }
  return {
    keyId: fields.get('keyId'),
    algorithm: fields.get('algorithm'),
    signature: fields.get('signature'),
    headers: fields.get('headers')?.split(' ') ?? [],
  };
}

/** `undefined` past the bounds, or if a signed header is repeated: its other values would go on unsigned. */
export function signedBytes(request: Request, keyId: string, names: readonly string[]): Buffer | undefined {
  if (names.length > MOST_SIGNED_HEADERS) return undefined;
  let bytes = textToBytes(`${keyId}\n`);
  for (const name of names) {
    if (name === '@request-target') {
      bytes += `${request.method} ${request.target}\n`;
    } else {
      const [value, another] = request.headers.getAll(name);
      if (another !== undefined) return undefined;
      if (value !== undefined) bytes += textToBytes(`${name}: ${value}\n`);
    }
    if (bytes.length > LONGEST_SIGNED_TEXT) return undefined;
  }
  return Buffer.from(bytes, 'latin1');
}
