// The memory behind `SharedState`. All zeros is its empty state, so a page costs nothing until it is used.
import { getRandomValues } from 'node:crypto';
import type { SharedState } from '../../sdk/shared-state.ts';
import { CounterTable, NamedCounters, SET_BYTES, WAYS } from './counters.ts';
import { SharedDictionary } from './dictionary.ts';
import { createEntryBuffers, Entries, type EntryBuffers } from './entries.ts';
import { hashOf } from './hash.ts';
import { Locks } from './locks.ts';

export interface SharedSizes {
  /** Entries for all counters together. */
  counters?: number;
  /** Bytes for all dictionaries together. */
  dictionaryBytes?: number;
}

/** Plain data. The main thread makes it once and passes it to the others in `workerData`. */
export interface SharedMemory {
  readonly seed: Int32Array;
  readonly counters: SharedArrayBuffer;
  readonly counterLocks: SharedArrayBuffer;
  readonly dictionary: EntryBuffers;
  readonly dictionaryLock: SharedArrayBuffer;
}

function checkSize(name: string, size: number, least: number, most: number): void {
  if (!(size >= least && size <= most)) throw new RangeError(`shared memory: ${name} must be from ${least} to ${most}`);
}

export function createSharedMemory(sizes: SharedSizes = {}): SharedMemory {
  const { counters = 2 ** 18, dictionaryBytes = 64 * 1024 * 1024 } = sizes;
  checkSize('counters', counters, 1, 2 ** 25);
  checkSize('dictionaryBytes', dictionaryBytes, 4096, 2 ** 31);
  const sets = Math.ceil(counters / WAYS);
  return {
    seed: getRandomValues(new Int32Array(4)),
    counters: new SharedArrayBuffer(sets * SET_BYTES),
    counterLocks: new SharedArrayBuffer(sets * 4),
    dictionary: createEntryBuffers(dictionaryBytes),
    dictionaryLock: new SharedArrayBuffer(4),
  };
}

/** `threadId` is any whole number from 0 up that no other living thread uses. */
export function openSharedState(memory: SharedMemory, threadId: number): SharedState {
  const table = new CounterTable(memory.counters, new Locks(memory.counterLocks, threadId));
  const entries = new Entries(memory.dictionary);
  const lock = new Locks(memory.dictionaryLock, threadId);
  return {
    counters: (name) => new NamedCounters(table, hashOf(memory.seed, name)),
    dictionary: (name, mostBytes = Infinity) =>
      new SharedDictionary(entries, lock, hashOf(memory.seed, name), mostBytes),
  };
}

/** Call it once a thread has exited. If it died while changing a dictionary, all dictionaries start again empty. */
export function releaseLocksOf(memory: SharedMemory, threadId: number): void {
  new Locks(memory.counterLocks, threadId).releaseAll();
  new Locks(memory.dictionaryLock, threadId).releaseAll();
}
