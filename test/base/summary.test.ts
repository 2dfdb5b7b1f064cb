import fc from 'fast-check';
import { expect, test } from 'vitest';
import { LONGEST_MESSAGE, summarise } from '../../src/base/summary.ts';

const problem = (field, cause) => ({ severity: 'error', field, cause });

test('tells as many problems as fit, and counts the rest', () => {
  expect(summarise([problem('a', 'b'), problem('', 'c')], '. End')).toBe('a: b; c. End');
  const long = 'x'.repeat(400);
  expect(summarise(['a', 'b', 'c', 'd'].map((field) => problem(field, long)))).toBe(
    `a: ${long}; b: ${long} (and 2 more)`,
  );
});

test('is bounded, on one line, and survives UTF-8', () => {
  const unit = fc.constantFrom('a', '\n', '\x1b', '😀', '\ud800');
  const text = fc.string({ unit, maxLength: 600, size: 'max' });
  fc.assert(
    fc.property(fc.array(fc.tuple(text, text), { minLength: 1, maxLength: 3 }), (pairs) => {
      const message = summarise(
        pairs.map(([field, cause]) => problem(field, cause)),
        '. End',
      );
      expect(message.length).toBeLessThanOrEqual(LONGEST_MESSAGE);
      expect(message).not.toMatch(/\p{Cc}/u);
      expect(Buffer.from(message).toString()).toBe(message);
    }),
  );
});
