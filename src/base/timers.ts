/** Node fires a longer timer at once. */
export const LONGEST_TIMER = 2 ** 31 - 1;
export const LONGEST_TIMER_SECONDS = Math.floor(LONGEST_TIMER / 1000);

/** Caps a delay at what a timer can hold. */
export const timerMs = (ms: number): number => Math.min(ms, LONGEST_TIMER);

/** What the promise gives, or `undefined` if it has not settled in this many milliseconds. */
export function within<T>(time: number, promise: Promise<T>): Promise<T | undefined> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => resolve(undefined), time);
    promise.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
