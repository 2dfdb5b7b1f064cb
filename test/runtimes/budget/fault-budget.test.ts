import fc from 'fast-check';
import { expect, test } from 'vitest';
import { MetricRegistry } from '../../../src/engine/state/metric-registry.ts';
import { BUDGET, FaultBudget } from '../../../src/runtimes/budget/fault-budget.ts';
import { threadClock } from '../../../src/runtimes/budget/thread-clock.ts';
import { holdClock } from '../../support/clock.ts';
import { recordingLog } from '../../support/engine.ts';

function thread(pass) {
  const services = { log: recordingLog(), metrics: new MetricRegistry(), script: 's' };
  const run = (budget, ms, rest = {}) => {
    const startedAt = performance.now();
    pass(ms);
    budget.charge({ startedAt, ms, isFault: false, ...rest });
  };
  return { run, script: (namespace) => new FaultBudget({ namespace, ...services }) };
}

test('a debt is repaid at its share of the time, and not while it is run up', () => {
  const pass = holdClock();
  const { run, script } = thread(pass);
  const budget = script('a');
  run(budget, BUDGET.mostDebtMs.script + 200, { isFault: true });
  const spentAfter = (ms) => pass(ms) ?? budget.isSpent;
  expect([spentAfter(0), spentAfter(790), spentAfter(20)]).toEqual([true, true, false]);
});

test('on a busy machine, faults spend the budget sooner, and sound runs do not', () => {
  const pass = holdClock();
  const { script } = thread(pass);
  const spentAfterEach = (budget, isFault) =>
    [1, 2].map(() => {
      const startedAt = performance.now();
      pass(5000);
      budget.charge({ startedAt, ms: 200, isFault });
      return budget.isSpent;
    });
  expect(spentAfterEach(script('a'), true)).toEqual([false, true]);
  expect(spentAfterEach(script('b'), false)).toEqual([false, false]);
});

test('quick runs are free at any rate, but not many of them for one request', () => {
  const { run, script } = thread(holdClock());
  const budget = script('a');
  for (let count = 0; count < 5000; count++) run(budget, 4, { request: {} });
  const download = {};
  for (let count = 0; count < 5000; count++) run(budget, 1, { request: download, bodyBytes: 16_384 });
  expect(budget.isSpent).toBe(false);
  const outer = {};
  for (let count = 0; count < 300; count++) run(budget, 4, { request: { outer } });
  expect(budget.isSpent).toBe(true);
});

test('whatever a namespace runs and edits, it takes no more than its share, and costs no other its turn', () => {
  const pass = holdClock();
  const step = fc.record({
    at: fc.nat(9),
    ms: fc.nat(500),
    isFault: fc.boolean(),
    edit: fc.boolean(),
    gap: fc.nat(50),
  });
  fc.assert(
    fc.property(fc.array(step, { minLength: 100, maxLength: 300 }), (steps) => {
      const { run, script } = thread(pass);
      const [scripts, other] = [[], script('b')];
      let [taken, left] = [0, 0];
      for (const { at, ms, isFault, edit, gap } of steps) {
        if (edit || !scripts[at]) scripts[at] = script('a');
        if (scripts[at].admit()) {
          run(scripts[at], ms, { isFault });
          taken += ms;
        }
        pass(gap);
        left += gap;
        expect(taken).toBeLessThanOrEqual(left + BUDGET.mostDebtMs.reserve + 501);
      }
      expect(other.admit()).toBe(true);
    }),
    { numRuns: 50 },
  );
});

test("time in which the thread does not run is not on the thread's clock", () => {
  const pass = holdClock();
  const before = threadClock.now();
  pass(3_600_000);
  expect(threadClock.now() - before).toBeLessThan(1_800_000);
});
