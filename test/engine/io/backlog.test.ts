import { expect, onTestFinished, test, vi } from 'vitest';
import { Backlog, LONGEST_WAIT, SERVED_IN_A_TURN } from '../../../src/engine/io/backlog.ts';

/** A backlog of `count` waiters, on a clock that stands still. */
function fill(count) {
  const clock = vi.spyOn(performance, 'now').mockReturnValue(5000);
  onTestFinished(() => clock.mockRestore());
  const backlog = new Backlog();
  const served = [];
  backlog.serveSome(expect.unreachable);
  for (let at = 0; at < count; at++) backlog.add({ onTurn: () => served.push(at) });
  return { backlog, served, clock };
}

test('a few are served in each turn, in the order in which they came', () => {
  const { backlog, served } = fill(5 * SERVED_IN_A_TURN + 1);
  const totals = [];
  while (!backlog.isEmpty) {
    backlog.serveSome(expect.unreachable);
    totals.push(served.length);
  }
  expect(totals).toEqual([...[1, 2, 3, 4, 5].map((turns) => turns * SERVED_IN_A_TURN), 5 * SERVED_IN_A_TURN + 1]);
  expect(served).toEqual([...served.keys()]);
});

test('all that may have waited too long are served at once, even if they were added after a stall', () => {
  const { backlog, served, clock } = fill(3 * SERVED_IN_A_TURN);
  clock.mockReturnValue(5000 + LONGEST_WAIT);
  backlog.add({ onTurn: () => served.push('late') });
  backlog.serveSome(expect.unreachable);
  expect(served).toHaveLength(3 * SERVED_IN_A_TURN + 1);
});

test('one that throws is reported, and the next is served', () => {
  const { backlog } = fill(0);
  const [onError, onTurn] = [vi.fn(), vi.fn()];
  backlog.add({ onTurn: () => JSON.parse('{') });
  backlog.add({ onTurn });
  backlog.serveSome(onError);
  expect(onError).toHaveBeenCalledExactlyOnceWith(expect.any(SyntaxError));
  expect(onTurn).toHaveBeenCalledOnce();
});
