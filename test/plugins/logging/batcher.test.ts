import fc from 'fast-check';
import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { Batcher, PartlySent } from '../../../src/plugins/logging/batch/batcher.ts';
import { USUAL_BATCHES } from '../../../src/plugins/logging/batch/options.ts';
import { MetricRegistry } from '../../../src/sdk/metric-registry.ts';
import { recordingLog } from '../../support/engine.ts';
import { tally } from './support.ts';

const MIB = 1024 * 1024;
beforeEach(() => void vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] }));
afterEach(() => void vi.useRealTimers());

function start(settings = {}, { answer = () => {}, metrics = new MetricRegistry(), most = undefined, ...sink } = {}) {
  const tries = [];
  const log = recordingLog();
  const send = async (entries) => answer(tries.push(entries));
  const batcher = new Batcher({
    plugin: 'p',
    settings: { ...USUAL_BATCHES, name: 'q', ...settings },
    sink: { send, ...sink },
    host: { log, metrics },
    mostEntries: () => most,
  });
  return { batcher, tries, log, count: (outcome) => tally(metrics, outcome) };
}
const never = () => new Promise(() => {});
const refuse = () => Promise.reject(new Error('down'));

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

it('bounds all queues of a thread together, but leaves a small one room', () => {
  const metrics = new MetricRegistry();
  for (let n = 0; n < 5; n++) start({}, { answer: never, metrics }).batcher.add(n, 32 * MIB);
  const { batcher, tries, count } = start({ batch_max_size: 1 }, { metrics });
  batcher.add('small', 1000);
  expect([tries, count('full')]).toEqual([[['small']], 1]);
});

it('closes without waiting for a retry, and stops trying after 4 s', async () => {
  const waiting = start({ batch_max_size: 1, max_retry_count: 9, retry_delay: 600 }, { answer: refuse });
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
