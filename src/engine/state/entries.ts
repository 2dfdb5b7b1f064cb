// The entries of all dictionaries: a hash table over chains of blocks, with a list for each name in order of writing.
// An entry is known by its first block, and 0 is none. The caller holds the lock.

import type { SharedValue } from '../../sdk/shared-state.ts';
import { BLOCK_BYTES, Blocks, LINK_OFFSET } from './blocks.ts';

export interface EntryBuffers {
  readonly data: SharedArrayBuffer;
  readonly links: SharedArrayBuffer;
  readonly index: SharedArrayBuffer;
}

// An entry's head is three words of hash, these words, and two numbers. Its key and its value follow.
const IN_BUCKET = 3;
const OLDER = 4;
const NEWER = 5;
const OWNER = 6;
const KIND = 7;
const KEY_BYTES = 8;
const VALUE_BYTES = 9;
const EXPIRES_AT = 5;
const NUMBER = 6;
const HEAD_BYTES = 56;
const KINDS = ['string', 'number', 'boolean', 'object'];

// The index is three words of state, a record for each name, and the buckets.
const CHANGING = 0;
const SWEPT = 1;
const NAMES_END = 2;
const FIRST_NAME = 3;
// A name's record is three words of hash and then these.
const BLOCKS = 3;
const OLDEST = 4;
const NEWEST = 5;
const NAME_WORDS = 6;
const MOST_NAMES = 4096;
const FIRST_BUCKET = FIRST_NAME + MOST_NAMES * NAME_WORDS;
const SWEPT_PER_BLOCK = 8;
const NO_BYTES = Buffer.alloc(0);

export function createEntryBuffers(bytes: number): EntryBuffers {
  // Each block also needs a link and half a bucket.
  const blocks = Math.floor(bytes / (BLOCK_BYTES + 6));
  return {
    data: new SharedArrayBuffer(blocks * BLOCK_BYTES),
    links: new SharedArrayBuffer((LINK_OFFSET + blocks) * 4),
    index: new SharedArrayBuffer((FIRST_BUCKET + (blocks >> 1)) * 4),
  };
}

function hasHash(words: Int32Array, at: number, hash: Int32Array): boolean {
  return words[at] === hash[0] && words[at + 1] === hash[1] && words[at + 2] === hash[2];
}

export class Entries {
  readonly #blocks: Blocks;
  readonly #words: Int32Array;
  readonly #numbers: Float64Array;
  readonly #index: Int32Array;
  readonly #buckets: number;

  constructor({ data, links, index }: EntryBuffers) {
    this.#blocks = new Blocks(data, links);
    this.#words = new Int32Array(data);
    this.#numbers = new Float64Array(data);
    this.#index = new Int32Array(index);
    this.#buckets = this.#index.length - FIRST_BUCKET;
  }

  /** A thread that died in the middle of a change left links that cannot be trusted, so everything is dropped. */
  recover(): void {
    if (this.#index[CHANGING] === 0) return;
    this.#blocks.freeAll();
    this.#index.fill(0, SWEPT);
    this.#index[CHANGING] = 0;
  }

  /** The live entry with this hash. */
  find(hash: Int32Array, now: number): number {
    let entry = this.#at(this.#bucketOf(hash[0] ?? 0));
    while (entry && !hasHash(this.#words, entry * (BLOCK_BYTES / 4), hash)) entry = this.#get(entry, IN_BUCKET);
    if (!entry || this.expiryOf(entry) > now) return entry;
    this.remove(entry);
    return 0;
  }

  expiryOf(entry: number): number {
    return this.#numbers[entry * (BLOCK_BYTES / 8) + EXPIRES_AT] ?? 0;
  }

  keyOf(entry: number): string {
    return this.#blocks.read(entry, HEAD_BYTES, this.#get(entry, KEY_BYTES)).toString();
  }

  numberOf(entry: number): number | undefined {
    return KINDS[this.#get(entry, KIND)] === 'number' ? this.#numbers[entry * (BLOCK_BYTES / 8) + NUMBER] : undefined;
  }

  read(entry: number): SharedValue {
    const kind = KINDS[this.#get(entry, KIND)];
    const number = this.#numbers[entry * (BLOCK_BYTES / 8) + NUMBER] ?? 0;
    if (kind === 'number') return number;
    if (kind === 'boolean') return number === 1;
    const bytes = this.#blocks.read(entry, HEAD_BYTES + this.#get(entry, KEY_BYTES), this.#get(entry, VALUE_BYTES));
    return kind === 'string' ? bytes.toString() : bytes;
  }

  setNumber(entry: number, number: number): void {
    this.#index[CHANGING] = 1;
    this.#numbers[entry * (BLOCK_BYTES / 8) + NUMBER] = number;
    this.#unlist(entry);
    this.#list(entry);
    this.#index[CHANGING] = 0;
  }

  /** The entry of a name that was written last. */
  newestOf(name: Int32Array): number {
    const record = this.#recordOf(name);
    return record && this.#at(record + NEWEST);
  }

  olderThan(entry: number): number {
    return this.#get(entry, OLDER);
  }

  /** Adds an entry whose hash is absent. False if it is over `mostBytes` or a quarter of the memory, or names run out. */
  insert(
    name: Int32Array,
    mostBytes: number,
    hash: Int32Array,
    key: string,
    value: SharedValue,
    expiresAt: number,
    now: number,
  ): boolean {
    const keyBytes = Buffer.from(key);
    const valueBytes = typeof value === 'string' ? Buffer.from(value) : typeof value === 'object' ? value : NO_BYTES;
    const count = Math.ceil((HEAD_BYTES + keyBytes.length + valueBytes.length) / BLOCK_BYTES);
    const quota = mostBytes / BLOCK_BYTES;
    if (count > Math.min(quota, this.#blocks.capacity / 4)) return false;
    this.#sweep(count * SWEPT_PER_BLOCK, now);
    const record = this.#recordOf(name) || this.#newRecord(name);
    if (!record) return false;
    while (this.#at(record + BLOCKS) + count > quota) this.remove(this.#at(record + OLDEST));
    while (this.#blocks.available < count) this.remove(this.#at(this.#largestName(record, count) + OLDEST));

    this.#index[CHANGING] = 1;
    const entry = this.#blocks.allocate(count);
    const bucket = this.#bucketOf(hash[0] ?? 0);
    for (let word = 0; word < 3; word++) this.#put(entry, word, hash[word] ?? 0);
    this.#put(entry, IN_BUCKET, this.#at(bucket));
    this.#put(entry, OWNER, record);
    this.#put(entry, KIND, KINDS.indexOf(typeof value));
    this.#put(entry, KEY_BYTES, keyBytes.length);
    this.#put(entry, VALUE_BYTES, valueBytes.length);
    this.#numbers[entry * (BLOCK_BYTES / 8) + EXPIRES_AT] = expiresAt;
    this.#numbers[entry * (BLOCK_BYTES / 8) + NUMBER] = typeof value === 'number' ? value : Number(value === true);
    this.#blocks.write(entry, HEAD_BYTES, keyBytes);
    this.#blocks.write(entry, HEAD_BYTES + keyBytes.length, valueBytes);
    this.#index[bucket] = entry;
    this.#index[record + BLOCKS] = this.#at(record + BLOCKS) + count;
    this.#list(entry);
    this.#index[CHANGING] = 0;
    return true;
  }

  remove(entry: number): void {
    this.#index[CHANGING] = 1;
    const bucket = this.#bucketOf(this.#get(entry, 0));
    let before = this.#at(bucket);
    if (before === entry) {
      this.#index[bucket] = this.#get(entry, IN_BUCKET);
    } else {
      while (this.#get(before, IN_BUCKET) !== entry) before = this.#get(before, IN_BUCKET);
      this.#put(before, IN_BUCKET, this.#get(entry, IN_BUCKET));
    }
    this.#unlist(entry);
    const record = this.#get(entry, OWNER);
    this.#index[record + BLOCKS] = this.#at(record + BLOCKS) - this.#blocks.free(entry);
    this.#index[CHANGING] = 0;
  }

  /** Each write clears a few buckets of what has expired, so that it seldom pushes live entries out. */
  #sweep(buckets: number, now: number): void {
    let cursor = this.#at(SWEPT);
    for (let left = Math.min(buckets, this.#buckets); left > 0; left--) {
      cursor = (cursor + 1) % this.#buckets;
      for (let entry = this.#at(FIRST_BUCKET + cursor), next = 0; entry; entry = next) {
        next = this.#get(entry, IN_BUCKET);
        if (this.expiryOf(entry) <= now) this.remove(entry);
      }
    }
    this.#index[SWEPT] = cursor;
  }

  /** The name that must make room, counting the blocks that `writer` is about to take. */
  #largestName(writer: number, wanted: number): number {
    let largest = 0;
    let most = 0;
    for (let record = FIRST_NAME; record < this.#at(NAMES_END); record += NAME_WORDS) {
      const held = this.#at(record + BLOCKS);
      const share = held > 0 && record === writer ? held + wanted : held;
      if (share > most) [largest, most] = [record, share];
    }
    return largest;
  }

  #recordOf(name: Int32Array): number {
    for (let record = FIRST_NAME; record < this.#at(NAMES_END); record += NAME_WORDS) {
      if (hasHash(this.#index, record, name)) return record;
    }
    return 0;
  }

  /** Takes over the record of a name that has no entries. */
  #newRecord(name: Int32Array): number {
    let record = FIRST_NAME;
    while (record < FIRST_BUCKET && this.#at(record + BLOCKS) > 0) record += NAME_WORDS;
    if (record === FIRST_BUCKET) return 0;
    this.#index.set(name.subarray(0, 3), record);
    this.#index[NAMES_END] = Math.max(this.#at(NAMES_END), record + NAME_WORDS);
    return record;
  }

  #list(entry: number): void {
    const record = this.#get(entry, OWNER);
    const newest = this.#at(record + NEWEST);
    this.#put(entry, OLDER, newest);
    this.#put(entry, NEWER, 0);
    if (newest) this.#put(newest, NEWER, entry);
    else this.#index[record + OLDEST] = entry;
    this.#index[record + NEWEST] = entry;
  }

  #unlist(entry: number): void {
    const record = this.#get(entry, OWNER);
    const older = this.#get(entry, OLDER);
    const newer = this.#get(entry, NEWER);
    if (older) this.#put(older, NEWER, newer);
    else this.#index[record + OLDEST] = newer;
    if (newer) this.#put(newer, OLDER, older);
    else this.#index[record + NEWEST] = older;
  }

  #bucketOf(hashWord: number): number {
    return FIRST_BUCKET + ((hashWord & 0x7fffffff) % this.#buckets);
  }

  #at(position: number): number {
    return this.#index[position] ?? 0;
  }

  #get(entry: number, word: number): number {
    return this.#words[entry * (BLOCK_BYTES / 4) + word] ?? 0;
  }

  #put(entry: number, word: number, value: number): void {
    this.#words[entry * (BLOCK_BYTES / 4) + word] = value;
  }
}
