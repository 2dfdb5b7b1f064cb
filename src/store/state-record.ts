// The format in which one value of the state is stored.
import { isObject, parseJson } from '../base/json.ts';
import { validate } from '../base/validate.ts';
import type { Keyring } from './keyring.ts';

const FORMAT_VERSION = 1;

const recordSchema = {
  type: 'object',
  properties: {
    version: { const: FORMAT_VERSION },
    key: { description: 'SECTION/ID.', type: 'string' },
    namespace: { description: 'The namespace whose storage limit it counts against.', type: 'string' },
    value: {},
    sealed: { description: 'In place of `value` where there is a keyring: its JSON, encrypted.', type: 'string' },
  },
  required: ['version', 'key', 'namespace'],
} as const;

export interface StateRecord {
  key: string;
  namespace: string;
  value: unknown;
}

export function encodeState({ key, namespace, value }: StateRecord, keyring: Keyring): string {
  const content = keyring.isEmpty ? { value } : { sealed: keyring.seal(JSON.stringify(value), key) };
  return JSON.stringify({ version: FORMAT_VERSION, key, namespace, ...content });
}

/** The record, or why it cannot be read. */
export function decodeState(text: string, keyring: Keyring): StateRecord | { cause: string } {
  const parsed = parseJson(text);
  const checked = validate(recordSchema, parsed);
  if (!checked.ok) {
    const isLater = isObject(parsed) && Number(parsed.version) > FORMAT_VERSION;
    return { cause: isLater ? 'is in a later format than this Portico reads' : 'is damaged' };
  }
  const { key, namespace, value, sealed } = checked.value;
  if (sealed === undefined) return { key, namespace, value };
  const opened = keyring.open(sealed, key);
  return opened
    ? { key, namespace, value: parseJson(opened.text) }
    : { cause: 'cannot be decrypted with any key of the keyring' };
}
