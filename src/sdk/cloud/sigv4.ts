// AWS Signature Version 4.
import { createHash, createHmac } from 'node:crypto';
import { percentEncodeByte, textToBytes } from '../bytes.ts';
import type { HeaderList } from '../headers.ts';

interface SigningKey {
  accesskey: string;
  secretkey: string;
  aws_region: string;
  service: string;
}

interface SignedRequest {
  method: string;
  /** As it is sent. */
  path: string;
  /** From `canonicalQuery`. */
  query: string;
  headers: HeaderList;
  body: Buffer | undefined;
}

const ALGORITHM = 'AWS4-HMAC-SHA256';
/** Load balancers on the way change these. */
const UNSIGNED = /^(?:x-forwarded-(?:for|port|proto)|x-amzn-trace-id)$/;

const sha256 = (data: Buffer): string => createHash('sha256').update(data).digest('hex');
const hmac = (key: string | Buffer, text: string): Buffer => createHmac('sha256', key).update(text).digest();
const compare = (a = '', b = ''): number => Number(a > b) - Number(a < b);
const escapeBytes = (bytes: string): string => bytes.replace(/[^\w.~-]/g, percentEncodeByte);

/** It stays in bytes, so that a value which is not UTF-8 survives. */
function escapeAgain(escaped: string): string {
  const byteOf = (_: string, hex: string): string => String.fromCharCode(Number.parseInt(hex, 16));
  return escapeBytes(
    textToBytes(escaped)
      .replaceAll('+', ' ')
      .replace(/%([\da-f]{2})/gi, byteOf),
  );
}

/** The same arguments, escaped and ordered as AWS signs them. */
export function canonicalQuery(query: string): string {
  return query
    .split('&')
    .filter(Boolean)
    .map((pair) => {
      const [name = '', ...value] = pair.split('=');
      return [escapeAgain(name), escapeAgain(value.join('='))];
    })
    .sort((a, b) => compare(a[0], b[0]) || compare(a[1], b[1]))
    .map((pair) => pair.join('='))
    .join('&');
}

function canonicalHeaders({ wire }: HeaderList): [name: string, value: string][] {
  const values = new Map<string, string>();
  for (let at = 0; at < wire.length; at += 3) {
    const name = wire[at] ?? '';
    const value = (wire[at + 2] ?? '')
      .split(/[ \t]+/)
      .filter(Boolean)
      .join(' ');
    if (!UNSIGNED.test(name)) values.set(name, values.has(name) ? `${values.get(name)},${value}` : value);
  }
  return [...values].sort(([a], [b]) => compare(a, b));
}

/** Sets `X-Amz-Date` and `Authorization`. */
export function signAwsRequest(
  { method, path, query, headers, body }: SignedRequest,
  key: SigningKey,
  now: Date,
): void {
  const time = now.toISOString().replace(/[-:]|\.\d+/g, '');
  headers.set('X-Amz-Date', time);
  const signed = canonicalHeaders(headers);
  const names = signed.map(([name]) => name).join(';');
  const canonical = [
    method,
    textToBytes(path).split(/\/+/).map(escapeBytes).join('/'),
    query,
    signed.map(([name, value]) => `${name}:${value}\n`).join(''),
    names,
    sha256(body ?? Buffer.alloc(0)),
  ].join('\n');
  const scope = [time.slice(0, 8), key.aws_region, key.service, 'aws4_request'];
  const secret = scope.reduce<string | Buffer>(hmac, `AWS4${key.secretkey}`);
  const statement = [ALGORITHM, time, scope.join('/'), sha256(Buffer.from(canonical, 'latin1'))].join('\n');
  const signature = hmac(secret, statement).toString('hex');
  headers.set(
    'Authorization',
    `${ALGORITHM} Credential=${key.accesskey}/${scope.join('/')}, SignedHeaders=${names}, Signature=${signature}`,
  );
}
