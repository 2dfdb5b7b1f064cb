// Tencent Cloud Log Service's upload of structured logs: its protobuf messages and its signature.
import { createHash, createHmac } from 'node:crypto';
import type { JsonObject } from '../../../sdk/index.ts';
import { delimited, text, whole } from '../../kit/protobuf.ts';

export const CLS_PATH = '/structuredlog';
const LONGEST_VALUE_BYTES = 1024 * 1024;
const SIGNATURE_SECONDS = 60;

function valueBytes(value: unknown): Buffer {
  const bytes = Buffer.from(typeof value === 'string' ? value : JSON.stringify(value));
  if (bytes.length <= LONGEST_VALUE_BYTES) return bytes;
  let end = LONGEST_VALUE_BYTES;
  // A protobuf string must be UTF-8, so the cut goes before a whole character.
  while ((bytes.readUInt8(end) & 0xc0) === 0x80) end--;
  return bytes.subarray(0, end);
}

/** A `Log`, as a member of a `LogGroup`. */
export function encodeLog(entry: JsonObject, timeMs: number): Buffer {
  const contents = Object.entries(entry)
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => delimited(2, [text(1, key), delimited(2, [valueBytes(value)])]));
  return delimited(1, [whole(1, timeMs), ...contents]);
}

/** A `LogGroupList` of one group. */
export const encodeLogGroups = (logs: readonly Buffer[], source: string): Buffer =>
  delimited(1, [...logs, text(4, source)]);

const hmac = (key: string, message: string): string => createHmac('sha1', key).update(message).digest('hex');

/** The `Authorization` of an upload. It covers no header and no argument. */
export function signUpload(secretId: string, secretKey: string, nowMs: number): string {
  const start = Math.floor(nowMs / 1000);
  const period = `${start};${start + SIGNATURE_SECONDS}`;
  const request = createHash('sha1').update(`post\n${CLS_PATH}\n\n\n`).digest('hex');
  const signature = hmac(hmac(secretKey, period), `sha1\n${period}\n${request}\n`);
  const times = `q-sign-time=${period}&q-key-time=${period}`;
  return `q-sign-algorithm=sha1&q-ak=${secretId}&${times}&q-header-list=&q-url-param-list=&q-signature=${signature}`;
}
