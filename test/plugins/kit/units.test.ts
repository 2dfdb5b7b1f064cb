import fc from 'fast-check';
import { expect, it } from 'vitest';
import { durationSchema, parseDuration, parseSize, sizeSchema } from '../../../src/plugins/kit/units.ts';
import { validate } from '../../../src/sdk/index.ts';

const amount = fc.integer({ min: 1, max: 99_999 });

it("reads nginx's times and sizes", () => {
  const property = fc.property(amount, amount, (a, b) => {
    const durations = [a, `${a}`, `${a}ms`, `${a}m${b}s`, `${a}d${b}h`];
    expect(durations.map(parseDuration)).toEqual([a * 1e3, a * 1e3, a, a * 6e4 + b * 1e3, a * 864e5 + b * 36e5]);
    expect(durations.every((one) => validate(durationSchema, one).ok)).toBe(true);
    expect([a, `${a}`, `${a}k`, `${a}M`, `${a}G`].map(parseSize)).toEqual([
      a,
      a,
      a * 2 ** 10,
      a * 2 ** 20,
      a * 2 ** 30,
    ]);
  });
  fc.assert(property);
});

it.each(['', '0', '-1', '1.5', '5x', 's', 0])('refuses %j', (text) => {
  expect([validate(durationSchema, text).ok, validate(sizeSchema, text).ok]).toEqual([false, false]);
});
