import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import fc from 'fast-check';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { createSharedMemory, openSharedState, releaseLocksOf } from '../../../src/engine/state/memory.ts';

afterEach(() => vi.useRealTimers());

const open = (sizes?) => openSharedState(createSharedMemory(sizes), 0);
const peek = (counters, key) => counters.update(key, (cell) => cell.a);
const count = (counters, key, ms = 600_000) =>
  counters.update(key, (cell, now) => {
    cell.expiresAt ||= now + ms;
    return ++cell.a;
  });

describe('counters', () => {
  it('keep names apart, expire, and are deleted by a time in the past', () => {
    vi.useFakeTimers();
    const state = open();
    const counters = state.counters('a');
    expect([count(counters, 'bc', 10), count(state.counters('a'), 'bc'), count(state.counters('ab'), 'c')]).toEqual([
      1, 2, 1,
    ]);
    vi.advanceTimersByTime(10);
    expect(count(counters, 'bc')).toBe(1);
    counters.update('bc', (cell) => Object.assign(cell, { expiresAt: 0 }));
    expect(peek(counters, 'bc')).toBe(0);
  });

  it('hold 50,000 similar keys apart', () => {
    const counters = open().counters('a');
    const keys = Array.from({ length: 50_000 }, (_, at) => `route:10.0.${at >> 8}.${at & 255}`);
    for (const round of [1, 2]) expect(new Set(keys.map((key) => count(counters, key)))).toEqual(new Set([round]));
  });

  it('change nothing and unlock when the change throws', () => {
    const counters = open().counters('a');
    count(counters, 'k');
    expect(() => counters.update('k', (cell) => cell.a++ + count(counters, 'k'))).toThrow('while another');
    expect(count(counters, 'k')).toBe(2);
  });

  it("evict the noisy name's entries that are closest to expiry", () => {
    const state = open({ counters: 16 });
    const [quiet, noisy] = [state.counters('quiet'), state.counters('noisy')];
    count(quiet, 'k', 100_000);
    count(noisy, 'ban', 9_000_000);
    for (let key = 0; key < 1000; key++) count(noisy, `${key}`);
    expect([peek(quiet, 'k'), peek(noisy, 'ban'), peek(noisy, '999'), peek(noisy, '20')]).toEqual([1, 1, 1, 0]);
  });
});

describe('dictionaries', () => {
  it('behave as maps', () => {
    const buffers = fc.uint8Array({ maxLength: 700, size: 'max' }).map((bytes) => Buffer.from(bytes));
    const value = fc.oneof(fc.string({ unit: 'grapheme' }), fc.integer(), fc.boolean(), buffers);
    const key = fc.constantFrom('', 'a', 'é', 'k'.repeat(200));
    const verb = fc.constantFrom('set', 'set', 'add', 'increment', 'delete', 'clear');
    fc.assert(
      fc.property(fc.array(fc.tuple(fc.constantFrom('x', 'y'), verb, key, value), { size: 'medium' }), (calls) => {
        const state = open({ counters: 1, dictionaryBytes: 8192 });
        const models = { x: new Map(), y: new Map() };
        for (const [name, verb, key, value] of calls) {
          const [dictionary, model] = [state.dictionary(name), models[name]];
          const earlier = model.get(key) ?? 0;
          if (verb === 'increment') {
            expect(dictionary.increment(key, 2)).toBe(typeof earlier === 'number' ? earlier + 2 : undefined);
            if (typeof earlier === 'number') model.set(key, earlier + 2);
          } else if (verb === 'set' || verb === 'add') {
            const isStored = verb === 'set' || !model.has(key);
            expect(dictionary[verb](key, value)).toBe(isStored);
            if (isStored) model.set(key, value);
          } else {
            dictionary[verb](key);
            model[verb](key);
          }
        }
        for (const [name, model] of Object.entries(models)) {
          const dictionary = state.dictionary(name);
          expect(new Map(dictionary.keys(9).map((key) => [key, dictionary.get(key)]))).toEqual(model);
        }
      }),
    );
  });

  it('expire entries, and reuse their room before evicting', () => {
    vi.useFakeTimers();
    const dictionary = open({ dictionaryBytes: 65_536 }).dictionary('a');
    dictionary.set('kept', 1);
    dictionary.increment('n', 1, 2);
    vi.advanceTimersByTime(500);
    dictionary.increment('n', 1, 60);
    expect(['kept', 'n', 'none'].map((key) => dictionary.ttl(key))).toEqual([Infinity, 1.5, undefined]);
    for (let key = 0; key < 3000; key++) {
      dictionary.set(`${key}`, true, 0.01);
      vi.advanceTimersByTime(10);
    }
    expect(dictionary.keys(10)).toEqual(['kept']);
  });

  it('make a large cache evict only its own oldest entries', () => {
    const state = open();
    const [small, cache] = [state.dictionary('small'), state.dictionary('cache')];
    for (let key = 0; key < 1000; key++) small.set(`${key}`, key);
    for (let key = 0; key < 100; key++) expect(cache.set(`${key}`, Buffer.alloc(2 ** 20, key))).toBe(true);
    expect(small.keys(2000)).toHaveLength(1000);
    expect(cache.get('0')).toBeUndefined();
    expect(Buffer.alloc(2 ** 20, 99).equals(cache.get('99') as Buffer)).toBe(true);
    expect(cache.set('huge', Buffer.alloc(17 * 2 ** 20))).toBe(false);
  });
});

describe('threads', () => {
  function thread(memory, id, code, gate = new Int32Array(new SharedArrayBuffer(4))) {
    const source = `
      const { parentPort, workerData: { memory, id, gate, url } } = require('node:worker_threads');
      import('tsx/esm/api').then(({ tsImport }) => tsImport(url, url)).then(({ openSharedState }) => {
        const state = openSharedState(memory, id);
        ${code}
      });`;
    const url = new URL('../../../src/engine/state/memory.ts', import.meta.url).href;
    return new Worker(source, { eval: true, workerData: { memory, id, gate, url } });
  }

  it('count exactly', async () => {
    const memory = createSharedMemory();
    const gate = new Int32Array(new SharedArrayBuffer(4));
    const code = `
      Atomics.add(gate, 0, 1);
      while (Atomics.load(gate, 0) < 4) Atomics.wait(gate, 0, Atomics.load(gate, 0), 1);
      let admitted = 0;
      for (let turn = 0; turn < 50_000; turn++) {
        const take = (cell) => { cell.expiresAt = Infinity; return ++cell.a <= 100; };
        if (state.counters('limit').update('k', take)) admitted++;
        state.dictionary('d').increment('n', 1);
        if (turn % 10 === 0) state.dictionary('d').update('u', (value = 0) => value + 1);
      }
      parentPort.postMessage(admitted);`;
    const admitted = await Promise.all([1, 2, 3, 4].map((id) => once(thread(memory, id, code, gate), 'message')));
    const state = openSharedState(memory, 0);
    expect(admitted.flat().reduce((a, b) => a + b)).toBe(100);
    expect([peek(state.counters('limit'), 'k'), state.dictionary('d').get('n')]).toEqual([200_000, 200_000]);
    expect(state.dictionary('d').get('u')).toBe(20_000);
  });

  it("go on after one dies with a counter's lock", async () => {
    const memory = createSharedMemory();
    const code = `state.counters('a').update('k', () => { parentPort.postMessage(0); Atomics.wait(gate, 0, 0); });`;
    const worker = thread(memory, 1, code);
    await once(worker, 'message');
    await worker.terminate();
    releaseLocksOf(memory, 1);
    expect(count(openSharedState(memory, 0).counters('a'), 'k')).toBe(1);
  });

  it('start the dictionaries afresh after one dies in the middle of a write', async () => {
    const memory = createSharedMemory();
    const dictionary = openSharedState(memory, 0).dictionary('d');
    dictionary.set('old', 1);
    const code = `
      const value = Buffer.alloc(999);
      value.copy = () => { parentPort.postMessage(0); Atomics.wait(gate, 0, 0); };
      state.dictionary('d').set('torn', value);`;
    const worker = thread(memory, 1, code);
    await once(worker, 'message');
    await worker.terminate();
    releaseLocksOf(memory, 1);
    dictionary.set('new', 'v');
    expect([dictionary.keys(9), dictionary.get('new')]).toEqual([['new'], 'v']);
  });
});
