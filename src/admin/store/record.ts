// The format in which one object is stored.
import { excessOf } from '../../base/bounds.ts';
import { isObject, type JsonObject, parseJson } from '../../base/json.ts';
import { describeFault } from '../../base/problem.ts';
import { validate } from '../../base/validate.ts';
import { type EntityKind, isEntityKind } from '../../model/entity.ts';
import { nameRecord } from '../../store/backend.ts';
import type { Keyring } from '../../store/keyring.ts';
import { type Path, replaceAt, valueAt } from '../paths.ts';

const FORMAT_VERSION = 1;

const index = { type: 'integer', minimum: 0, maximum: 8e15 } as const;
const recordSchema = {
  type: 'object',
  properties: {
    version: { const: FORMAT_VERSION },
    kind: { type: 'string' },
    id: { type: 'string' },
    createdIndex: index,
    modifiedIndex: index,
    expiresAt: { description: 'Milliseconds since 1970.', type: 'number' },
    configs: { type: 'object', properties: { modifiedIndex: { type: 'number' } } },
    value: { description: 'With null in place of each value that is in `sealed`.', type: 'object' },
    sealed: { description: 'The secret values with their paths, encrypted.', type: 'string' },
  },
  required: ['version', 'kind', 'id', 'createdIndex', 'modifiedIndex', 'value'],
} as const;

const secretsSchema = {
  type: 'array',
  items: {
    type: 'object',
    properties: { path: { type: 'array', items: { type: 'string' } }, value: {} },
    required: ['path', 'value'],
  },
} as const;

export interface Identity {
  kind: EntityKind;
  /** A credential's is `USERNAME/credentials/NAME`. */
  id: string;
}

export interface StoredObject extends Identity {
  value: JsonObject;
  /** Indexes rise with each write, and are no less than its time in milliseconds. */
  createdIndex: number;
  modifiedIndex: number;
  expiresAt?: number;
  /** Only on an object that a PUT to `/configs` wrote. The index is that client's own. */
  configs?: { modifiedIndex?: number };
}

export interface Reading {
  /** With a `fault`, only the part that could be read. */
  object?: StoredObject;
  /** `locked`: all is understood but the secret values. `foreign`: the record is of a later version, or damaged. */
  fault?: { type: 'locked' | 'foreign'; cause: string };
  /** Its secret values are encrypted with the keyring's first key. */
  isSealedByFirstKey?: boolean;
}

const contextOf = ({ kind, id }: Identity): string => `${kind}/${id}`;

export const recordName = (store: string, identity: Identity): string => nameRecord(store, contextOf(identity));

export function encodeRecord(object: StoredObject, secrets: readonly Path[], keyring: Keyring): string {
  const record = { version: FORMAT_VERSION, ...object };
  if (keyring.isEmpty || secrets.length === 0) return JSON.stringify(record);
  const value = structuredClone(object.value);
  for (const path of secrets) replaceAt(value, path, null);
  const taken = secrets.map((path) => ({ path, value: valueAt(object.value, path) }));
  return JSON.stringify({ ...record, value, sealed: keyring.seal(JSON.stringify(taken), contextOf(object)) });
}

/** An unreadable record keeps its match, so that those requests are refused instead of reaching another route. */
function foreign(record: unknown, cause: string): Reading {
  const { kind, id, value, createdIndex } = isObject(record) ? record : {};
  const fault = { type: 'foreign', cause } as const;
  if (typeof kind !== 'string' || !isEntityKind(kind) || typeof id !== 'string') return { fault };
  const created = validate(index, createdIndex);
  const indexes = { createdIndex: created.ok ? created.value : 0, modifiedIndex: 0 };
  return { fault, object: { kind, id, value: isObject(value) ? value : {}, ...indexes } };
}

export function decodeRecord(text: string, keyring: Keyring): Reading {
  const record = parseJson(text);
  const excess = excessOf(valueAt(record, ['value']), 'value');
  if (excess && isObject(record))
    return foreign({ ...record, value: excess.readable }, `is damaged in storage: ${excess.cause}`);
  const written = valueAt(record, ['version']);
  if (typeof written === 'number' && written > FORMAT_VERSION) {
    return foreign(record, `is stored in format version ${written}, and this Portico reads only ${FORMAT_VERSION}`);
  }
  const checked = validate(recordSchema, record);
  if (!checked.ok) return foreign(record, `is damaged in storage: ${checked.faults.map(describeFault).join('; ')}`);
  const { kind, id, value, createdIndex, modifiedIndex, expiresAt, configs, sealed } = checked.value;
  if (!isEntityKind(kind)) return foreign(record, 'is of a kind that this Portico does not know');
  const object = { kind, id, value, createdIndex, modifiedIndex, expiresAt, configs };
  if (sealed === undefined) return { object };

  const opened = keyring.open(sealed, contextOf(object));
  const secrets = opened && validate(secretsSchema, parseJson(opened.text));
  if (!secrets?.ok) {
    const why = keyring.isEmpty ? 'no keyring is configured' : 'no key of the keyring fits';
    return { object, fault: { type: 'locked', cause: `cannot be decrypted: ${why}` } };
  }
  for (const secret of secrets.value) replaceAt(value, secret.path, secret.value);
  return { object, isSealedByFirstKey: opened?.byFirstKey };
}
