import fc from 'fast-check';
import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { MetricRegistry } from '../../../src/engine/state/metric-registry.ts';
import { Batcher } from '../../../src/plugins/kit/batch/batcher.ts';
import { Budget, threadBudgetBytes } from '../../../src/plugins/kit/batch/budget.ts';
import { PartlySent, Refused, RetryLater } from '../../../src/plugins/kit/batch/failures.ts';
import { USUAL_BATCHES } from '../../../src/plugins/kit/batch/options.ts';
import { recordingLog } from '../../support/engine.ts';
import { tally } from '../logging/support.ts';

const MIB = 1024 * 1024;
beforeEach(() => void vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] }));
beforeEach(() => void vi.spyOn(process, 'constrainedMemory').mockReturnValue(0));
afterEach(() => void vi.useRealTimers().restoreAllMocks());

function start(
  settings = {},
  { answer = () => {}, metrics = new MetricRegistry(), most = undefined, namespace = '', ...sink } = {},
) {
  const tries = [];
  const log = recordingLog();
  const send = async (entries) => answer(tries.push(entries));
  const batcher = new Batcher({
    plugin: 'p',
    settings: { ...USUAL_BATCHES, name: 'q', ...settings },
    sink: { send, ...sink },
    host: { log, metrics, owner: { origin: { namespace } } },
    mostEntries: () => most,
  });
  return { batcher, tries, log, count: (outcome) => tally(metrics, outcome) };
}
const never = () => new Promise(() => {});
const refuse = () => Promise.reject(new Error('down'));
const busy = () => Promise.reject(new RetryLater('busy', 60_000));

it('sends after a quiet time, and after buffer_duration if it is never quiet', async () => {
  const { batcher, tries } = start({ inactive_timeout: 2, buffer_duration: 5 });
  for (let n = 0; n < 6; n++) {
    batcher.add(n, 1);
    await vi.advanceTimersByTimeAsync(1000);
  }
  expect(tries).toEqual([[0, 1, 2, 3, 4]]);
  await vi.advanceTimersByTimeAsync(1000);
  expect(tries[1]).toEqual([5]);
});

it('retries after the delay what did not get through, and then gives up', async () => {
  const answer = (n) => (n === 1 ? Promise.reject(new PartlySent('some', [1])) : refuse());
  const { batcher, tries, count, log } = start({ batch_max_size: 2, max_retry_count: 2, retry_delay: 3 }, { answer });
  batcher.add('a', 1);
  batcher.add('b', 1);
  await vi.advanceTimersByTimeAsync(2999);
  expect(tries).toHaveLength(1);
  await vi.advanceTimersByTimeAsync(60_000);
  expect(tries).toEqual([['a', 'b'], ['b'], ['b']]);
  expect([count('sent'), count('failed')]).toEqual([1, 1]);
  expect(log.lines).toMatchObject([{ queue: 'q', cause: 'down' }]);
});

it('drops past its bounds in entries and in bytes, and says so once', () => {
  const few = start({ batch_max_size: 1 }, { answer: never, most: 3 });
  const large = start({}, { answer: never });
  for (let n = 0; n < 10; n++) {
    few.batcher.add(n, 1);
    large.batcher.add(n, 8 * MIB);
  }
  expect([few.count('full'), large.count('full'), few.log.lines.length]).toEqual([7, 6, 1]);
});

it('leaves room for others, however many dead sinks one namespace has', async () => {
  const metrics = new MetricRegistry();
  const hungry = (namespace, bytes, count) => {
    const { batcher } = start({}, { answer: never, metrics, namespace });
    for (let n = 0; n < count; n++) batcher.add(n, bytes);
    return batcher.pendingEntries * bytes;
  };
  let held = 0;
  for (let n = 0; n < 5; n++) held += hungry('bad', MIB, 32);
  expect(held).toBe(63 * MIB);

  const sibling = start({}, { metrics, namespace: 'bad' });
  hungry('bad', 1000, 2000);
  for (let n = 0; n < 500; n++) await vi.advanceTimersByTimeAsync(1).then(() => sibling.batcher.add(n, 1000));
  await sibling.batcher.close();
  expect(sibling.tries.flat()).toHaveLength(500);

  for (let n = 0; n < 2000; n++) held += hungry('bad', 60_000, 1);
  expect(held).toBeLessThanOrEqual(80 * MIB);
  expect(hungry('good', MIB, 20)).toBe(20 * MIB);
});

it('never lets all namespaces together pass the budget', () =>
  fc.assert(
    fc.property(
      fc.array(fc.tuple(fc.nat(20), fc.nat(300), fc.constantFrom('short', 'long')), { size: 'large' }),
      (asks) => {
        const budget = new Budget(1000);
        const taken = asks.filter(([namespace, bytes, queue]) => {
          const hasRoom = budget.hasRoom(`${namespace}`, bytes, queue);
          if (hasRoom) budget.take(`${namespace}`, bytes);
          return hasRoom;
        });
        expect(taken.reduce((sum, [, bytes]) => sum + bytes, 0)).toBeLessThanOrEqual(1000);
        for (const [namespace, bytes] of taken) budget.take(`${namespace}`, -bytes);
        expect([500, 501].map((bytes) => budget.hasRoom('0', bytes, 'short'))).toEqual([true, false]);
      },
    ),
  ));

it("follows the container's memory limit", () => {
  expect(threadBudgetBytes()).toBe(160 * MIB);
  vi.mocked(process.constrainedMemory).mockReturnValue(256 * MIB);
  expect(threadBudgetBytes()).toBe(64 * MIB);
});

it('does not retry what was refused', async () => {
  const errors = [new PartlySent('some', [1, 2], 1), new Refused('all')];
  const answer = (n) => Promise.reject(errors[n - 1]);
  const { batcher, tries, count } = start({ batch_max_size: 4, max_retry_count: 9 }, { answer });
  for (const entry of 'abcd') batcher.add(entry, 1);
  await vi.advanceTimersByTimeAsync(60_000);
  expect(tries.map((entries) => entries.join(''))).toEqual(['abcd', 'bc']);
  expect([count('sent'), count('failed'), batcher.pendingEntries]).toEqual([1, 3, 0]);
});

it.each([
  [7000, 7000],
  [Infinity, 60_000],
])('holds every batch back when told to wait %d ms', async (asked, waited) => {
  const answer = (n) => n === 1 && Promise.reject(new RetryLater('busy', asked));
  const { batcher, tries } = start({ batch_max_size: 1, max_retry_count: 1 }, { answer, concurrency: 4 });
  batcher.add('a', 1);
  await vi.advanceTimersByTimeAsync(1);
  batcher.add('b', 1);
  await vi.advanceTimersByTimeAsync(waited - 2);
  expect(tries).toEqual([['a']]);
  await vi.advanceTimersByTimeAsync(1);
  expect(tries.flat().sort()).toEqual(['a', 'a', 'b']);
});

it('doubles the delay for a sink that backs off', async () => {
  const times = [];
  const answer = () => times.push(performance.now()) && refuse();
  start({ batch_max_size: 1, max_retry_count: 3 }, { answer, backsOff: true }).batcher.add('a', 1);
  await vi.advanceTimersByTimeAsync(60_000);
  expect(times.slice(1).map((time, at) => Math.floor(Math.log2((time - times[at]) / 1000)))).toEqual([0, 1, 2]);
});

it('closes without waiting for a retry, and stops trying after 4 s', async () => {
  const waiting = start({ batch_max_size: 1, max_retry_count: 9, retry_delay: 600 }, { answer: busy });
  waiting.batcher.add('a', 1);
  await vi.advanceTimersByTimeAsync(1);
  await waiting.batcher.close();
  expect(waiting.tries).toHaveLength(2);

  const slow = start({ batch_max_size: 1 }, { answer: () => new Promise((resolve) => setTimeout(resolve, 3000)) });
  for (let n = 0; n < 5; n++) slow.batcher.add(n, 1);
  await Promise.all([slow.batcher.close(), vi.advanceTimersByTimeAsync(6000)]);
  expect([slow.count('sent'), slow.count('closed')]).toEqual([2, 3]);
});

it('delivers every entry once, in order and within the bounds of a batch', () =>
  fc.assert(
    fc.asyncProperty(fc.array(fc.integer({ min: 1, max: 30 })), fc.integer({ min: 1, max: 5 }), async (sizes, most) => {
      const { batcher, tries } = start({ batch_max_size: most }, { batchBytes: 20 });
      for (const size of sizes) batcher.add(size, size);
      await batcher.close();
      expect(tries.flat()).toEqual(sizes);
      expect(batcher.pendingEntries).toBe(0);
      const isTooLarge = (batch) => batch.length > most || (batch.length > 1 && batch.reduce((a, b) => a + b) > 20);
      expect(tries.filter(isTooLarge)).toEqual([]);
    }),
  ));
