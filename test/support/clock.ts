import { onTestFinished } from 'vitest';

/**
 * Stops `performance.now`, and with it the engine's deadlines and the repayment of scripts' debts, until the test ends.
 * The returned function moves it on. A script that loops needs `steppingClock` too, or it never ends.
 */
export function holdClock() {
  let time = performance.now();
  performance.now = () => time;
  onTestFinished(() => void delete performance.now);
  return (ms: number) => {
    time += ms;
  };
}
