/** Node fires a longer timer at once. */
export const LONGEST_TIMER = 2 ** 31 - 1;

/** What the promise gives, or `undefined` if it has not settled in this many milliseconds. */
export function within<T>(time: number, promise: Promise<T>): Promise<T | undefined> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => resolve(undefined), time);
    promise.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
