// A zone's entries, in a dictionary that all threads share.
import { randomUUID } from 'node:crypto';
import {
  type Dictionary,
  type HeaderList,
  type Infer,
  parseJson,
  type SharedValue,
  validate,
} from '../../../sdk/index.ts';
import type { Bodies, StoredBody } from './bodies.ts';
import { digest } from './keys.ts';

/** A stale entry is kept this much longer, to tell EXPIRED from MISS. */
const AFTERLIFE_SECONDS = 600;
const LENGTH_BYTES = 4;

const headSchema = {
  type: 'object',
  properties: {
    status: { type: 'integer' },
    // As in `HeaderList.wire`. Absent for Portico's own 502 or 504.
    fields: { type: 'array', items: { type: 'string' } },
    storedAt: { type: 'number' },
    freshUntil: { type: 'number' },
    initialAge: { type: 'number' },
    length: { type: 'number' },
    file: { type: 'string' },
  },
  required: ['status', 'storedAt', 'freshUntil', 'initialAge'],
} as const;

export type Head = Omit<Infer<typeof headSchema>, 'file'>;

export interface Entry {
  head: Head;
  body: StoredBody;
}

function encode({ head, body }: Entry): Buffer {
  const json = Buffer.from(JSON.stringify(typeof body === 'string' ? { ...head, file: body } : head));
  const record = Buffer.concat([Buffer.alloc(LENGTH_BYTES), json, ...(typeof body === 'string' ? [] : [body])]);
  record.writeUInt32BE(json.length);
  return record;
}

function decode(record: SharedValue | undefined): Entry | undefined {
  if (!Buffer.isBuffer(record)) return undefined;
  const bodyAt = LENGTH_BYTES + record.readUInt32BE();
  const head = validate(headSchema, parseJson(record.toString('utf8', LENGTH_BYTES, bodyAt)));
  return head.ok ? { head: head.value, body: head.value.file ?? record.subarray(bodyAt) } : undefined;
}

/** A marker is a random word and the names in `Vary`. Once it is deleted, none of its variants can be found. */
function variantKey(marker: string, request: HeaderList): string {
  const [word, ...names] = marker.split(',');
  return digest([word, ...names.map((name) => request.getAll(name))]);
}

/** Under a key is an entry or, if the reply has `Vary`, a marker that leads to one entry for each variant. */
export class Entries {
  readonly #records: Dictionary;
  readonly #bodies: Bodies;

  constructor(records: Dictionary, bodies: Bodies) {
    this.#records = records;
    this.#bodies = bodies;
  }

  find(key: string, request: HeaderList): Entry | undefined {
    const record = this.#records.get(key);
    return decode(typeof record === 'string' ? this.#records.get(variantKey(record, request)) : record);
  }

  store(key: string, request: HeaderList, vary: readonly string[], entry: Entry): void {
    const ttl = (entry.head.freshUntil - entry.head.storedAt) / 1000 + AFTERLIFE_SECONDS;
    const place = vary.length === 0 ? key : variantKey(this.#mark(key, vary, ttl), request);
    this.#dropFile(this.#records.get(place));
    this.#records.set(place, encode(entry), ttl);
  }

  /** False if there was nothing. */
  purge(key: string): boolean {
    const record = this.#records.get(key);
    this.#records.delete(key);
    this.#dropFile(record);
    return record !== undefined;
  }

  #mark(key: string, vary: readonly string[], ttl: number): string {
    const names = `,${[...new Set(vary)].sort().join(',')}`;
    const old = this.#records.get(key);
    const marker = typeof old === 'string' && old.slice(old.indexOf(',')) === names ? old : randomUUID() + names;
    this.#dropFile(old);
    this.#records.set(key, marker, Math.max(ttl, this.#records.ttl(key) ?? 0));
    return marker;
  }

  #dropFile(record: SharedValue | undefined): void {
    const body = decode(record)?.body;
    if (typeof body === 'string') this.#bodies.remove?.(body);
  }
}
