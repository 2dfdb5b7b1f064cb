import type { Awaitable } from '../sdk/index.ts';

/** Makes a promise only if `value` is one, or `next` returns one. */
export function andThen<A, B>(value: Awaitable<A>, next: (value: A) => Awaitable<B>): Awaitable<B> {
  return value instanceof Promise ? value.then(next) : next(value);
}
