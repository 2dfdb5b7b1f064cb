import { expect, onTestFinished, test, vi } from 'vitest';
import { Backlog, LONG_WAIT, SERVED_IN_A_MILLISECOND, SERVED_IN_A_TURN } from '../../../src/engine/io/backlog.ts';

const NOW = 5000;
const waiterOf = (onTurn) => ({ onTurn, onTurnOver: vi.fn() });

/** A backlog of `count` waiters, on a clock that stands still. */
function fill(count) {
  const clock = vi.spyOn(performance, 'now').mockReturnValue(NOW);
  onTestFinished(() => clock.mockRestore());
  const backlog = new Backlog();
  const served = [];
  backlog.serveSome(expect.unreachable);
  for (let at = 0; at < count; at++)
    backlog.add(
      waiterOf(() => served.push(at)),
      NOW,
    );
  return { backlog, served, clock };
}

test('a few are served in each turn, in the order in which they came', () => {
  const { backlog, served } = fill(5 * SERVED_IN_A_TURN + 1);
  const totals = [];
  for (let turn = 0; turn < 6; turn++) {
    backlog.serveSome(expect.unreachable);
    totals.push(served.length);
  }
  expect(totals).toEqual([...[1, 2, 3, 4, 5].map((turns) => turns * SERVED_IN_A_TURN), 5 * SERVED_IN_A_TURN + 1]);
  expect(served).toEqual([...served.keys()]);
});

test('it asks for turns until the last waiter has heard that its turn is over', () => {
  const { backlog } = fill(0);
  const waiter = waiterOf(vi.fn());
  backlog.add(waiter, NOW);
  backlog.serveSome(expect.unreachable);
  expect(backlog.isEmpty).toBe(false);
  backlog.serveSome(expect.unreachable);
  expect([backlog.isEmpty, waiter.onTurnOver.mock.calls.length]).toEqual([true, 1]);
});

test('after a long turn, more are served', () => {
  const { backlog, served, clock } = fill(1000);
  clock.mockReturnValue(NOW + 20);
  backlog.serveSome(expect.unreachable);
  expect(served).toHaveLength(20 * SERVED_IN_A_MILLISECOND);
});

test('each hears whether it has waited long', () => {
  const { backlog } = fill(0);
  const onTurn = vi.fn();
  for (const waited of [LONG_WAIT, LONG_WAIT - 1]) backlog.add(waiterOf(onTurn), NOW - waited);
  backlog.serveSome(expect.unreachable);
  expect(onTurn.mock.calls).toEqual([[true], [false]]);
});

test('one that joins again in its turn waits for the next', () => {
  const { backlog } = fill(0);
  const waiter = waiterOf(vi.fn(() => backlog.add(waiter, NOW)));
  backlog.add(waiter, NOW);
  backlog.serveSome(expect.unreachable);
  const counts = () => [waiter.onTurn, waiter.onTurnOver].map(({ mock }) => mock.calls.length);
  expect(counts()).toEqual([1, 0]);
  backlog.serveSome(expect.unreachable);
  expect(counts()).toEqual([2, 1]);
});

test('one that throws is reported, and the next is served', () => {
  const { backlog } = fill(0);
  const [onError, onTurn] = [vi.fn(), vi.fn()];
  backlog.add(
    waiterOf(() => JSON.parse('{')),
    NOW,
  );
  backlog.add(waiterOf(onTurn), NOW);
  backlog.serveSome(onError);
  expect(onError).toHaveBeenCalledExactlyOnceWith(expect.any(SyntaxError));
  expect(onTurn).toHaveBeenCalledOnce();
});
