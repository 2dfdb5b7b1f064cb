// Puts the clock that scripts are timed by in the test's hands, so that no outcome depends on the machine.
import { onTestFinished } from 'vitest';
import { threadClock } from '../../src/runtimes/budget/thread-clock.ts';

/** Each look at the thread's clock finds it `step` ms later. With 0, no script runs out of time. */
export function steppingClock(step: number) {
  const clock = { step, time: 0 };
  const { now } = threadClock;
  threadClock.now = () => {
    clock.time += clock.step;
    return clock.time;
  };
  onTestFinished(() => void Object.assign(threadClock, { now }));
  return clock;
}
