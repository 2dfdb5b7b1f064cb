// Digests, base64, JSON, YAML and templates.
import { createHash, createHmac, randomBytes, randomUUID } from 'node:crypto';
import { dump, load } from 'js-yaml';
import { textToBytes } from '../../../sdk/index.ts';
import type { HostFunction } from '../call.ts';
import { translateTemplate } from '../template.ts';
import { asBuffer, asBytes, asNumber, asText, fromLua, type LuaValue, toLua } from '../vm/values.ts';
import { bounded } from './bounded.ts';

const MOST_RANDOM_BYTES = 65_536;
const LONGEST_DOCUMENT = 8 * 1024 * 1024;
const JSON_ESCAPES = /(?:\\u(?!00[0-7])[0-9a-f]{4}){1,4096}|\\./gi;

/** `undefined` if it is not base64. Padding may be left out. */
export function decodeBase64(bytes: string): string | undefined {
  const [digits = ''] = bytes.split('=', 1);
  if (/[^A-Za-z0-9+/]/.test(digits) || digits.length % 4 === 1) return undefined;
  return Buffer.from(digits, 'base64').toString('latin1');
}

function documentOf(value: LuaValue): string {
  const bytes = asBytes(value);
  if (bytes.length > LONGEST_DOCUMENT) throw new Error(`a document may have ${LONGEST_DOCUMENT} bytes`);
  return bytes;
}

function decodeJson(bytes: string): LuaValue {
  // Escapes past ASCII become their UTF-8 bytes first, so that every string comes out as bytes.
  const toBytes = (escapes: string): string => (escapes.length > 2 ? textToBytes(JSON.parse(`"${escapes}"`)) : escapes);
  try {
    return JSON.parse(bytes.includes('\\u') ? bytes.replace(JSON_ESCAPES, toBytes) : bytes);
  } catch (error) {
    // V8's message quotes the text, which may be a secret.
    const position = /position (\d+)/.exec(String(error))?.[1];
    throw new Error(`Expected value but found invalid token${position ? ` at character ${Number(position) + 1}` : ''}`);
  }
}

function encodeJson(value: LuaValue, empty: string): string {
  if (typeof value === 'number') {
    if (!Number.isFinite(value)) throw new Error('Cannot serialise number: must not be NaN or Infinity');
    return String(Number.isSafeInteger(value) ? value : Number(value.toPrecision(14)));
  }
  if (typeof value !== 'object' || value === null) return JSON.stringify(value ?? null);
  if (Array.isArray(value)) return `[${value.map((item) => encodeJson(item, empty)).join(',')}]`;
  const members = Object.keys(value).sort();
  if (members.length === 0) return empty;
  return `{${members.map((key) => `${JSON.stringify(key)}:${encodeJson(value[key], empty)}`).join(',')}}`;
}

export const ENCODING_FUNCTIONS: Record<string, HostFunction> = {
  digest: (_, name, bytes) => createHash(asText(name)).update(asBuffer(bytes)).digest().toString('latin1'),
  hmac: (_, name, key, bytes) =>
    createHmac(asText(name), asBuffer(key)).update(asBuffer(bytes)).digest().toString('latin1'),
  hex: (_, bytes) => asBuffer(bytes).toString('hex'),
  encode_base64: (_, bytes) => asBuffer(bytes).toString('base64'),
  decode_base64: (_, bytes) => decodeBase64(asBytes(bytes)),
  random_bytes: (_, count) => randomBytes(Math.min(asNumber(count), MOST_RANDOM_BYTES)).toString('latin1'),
  uuid: () => randomUUID(),
  decode_json: (_, bytes) => decodeJson(documentOf(bytes)),
  encode_json(_, value, escapesSlash, emptyIsList): LuaValue {
    const json = encodeJson(value, emptyIsList ? '[]' : '{}');
    return escapesSlash ? json.replaceAll('/', '\\/') : json;
  },
  translate_template: (_, source) => translateTemplate(documentOf(source)),
  encode_yaml: (_, value) => bounded(() => toLua(dump(fromLua(value)))),
  decode_yaml: (_, bytes) => bounded(() => toLua(load(asText(documentOf(bytes))))),
};
