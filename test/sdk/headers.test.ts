import fc from 'fast-check';
import { expect, it } from 'vitest';
import { HeaderList, headerKey } from '../../src/sdk/index.ts';

it('keeps order and case, and finds names in any case', () => {
  const headers = HeaderList.fromRaw([':path', '/', 'X-A', '1', 'x-a', '2', 'B', '3', '__proto__', '4']);
  expect([headers.get('X-a'), headers.getAll('x-A'), headers.has('bad name')]).toEqual(['1', ['1', '2'], false]);
  expect(Object.entries(headers.toObject())).toEqual([
    ['x-a', ['1', '2']],
    ['b', '3'],
    ['__proto__', '4'],
  ]);
  const copy = headers.clone();
  copy.set('X-A', 5);
  expect([...copy]).toEqual([
    ['B', '3'],
    ['__proto__', '4'],
    ['X-A', '5'],
  ]);
  expect(headers.getAll('x-a')).toHaveLength(2);
});

it('lowers valid names and refuses others', () => {
  expect(['ETag', '12', 'A'.repeat(99), '', 'a:', 'a\n'].map(headerKey)).toEqual([
    'etag',
    '12',
    'a'.repeat(99),
    undefined,
    undefined,
    undefined,
  ]);
  expect(() => new HeaderList().set('a b', '')).toThrow('"a b" is not a valid header name');
});

it('lets no value start a new field, and gives other text back unchanged', () => {
  fc.assert(
    fc.property(fc.string({ unit: 'binary' }), fc.string({ unit: 'grapheme' }), (any, printable) => {
      const headers = new HeaderList();
      headers.set('a', `${any}\r\n\0`);
      headers.set('b', printable);
      expect(headers.wire[2]).toMatch(/^[\t\x20-\x7e\x80-\xff]*%0D%0A%00$/);
      expect(headers.get('b')).toBe(printable);
    }),
  );
});

it('writes any number as JavaScript does', () => {
  const numbers = fc.oneof(
    fc.maxSafeInteger(),
    fc.nat(3000),
    fc.double(),
    fc.nat().map((n) => n * 1000 + 7),
  );
  fc.assert(
    fc.property(numbers, (value) => {
      const headers = new HeaderList();
      headers.set('N', value);
      expect(headers.get('n')).toBe(String(value));
    }),
  );
});
