import fc from 'fast-check';
import { expect, it } from 'vitest';
import { findArg, findCookie, parseQuery, withoutArg } from '../../src/sdk/index.ts';
import { withoutCookie } from '../../src/sdk/internal.ts';

const queries = fc.string({ unit: fc.constantFrom(...'ab&&==+', '%61', '%26', '%3D', '%C3%A9', '%z', '__proto__') });
const names = fc.constantFrom('a', 'b', 'ab', 'a b', ' ', 'é', '&', '', '__proto__');

it('reads what URLSearchParams reads', () => {
  fc.assert(
    fc.property(queries, names, (raw, name) => {
      const reference = new URLSearchParams(raw);
      expect(findArg(raw, name)).toBe(reference.get(name) ?? undefined);
      expect([parseQuery(raw)[name] ?? []].flat()).toEqual(reference.getAll(name));
      expect(Object.keys(parseQuery(raw)).sort()).toEqual([...new Set(reference.keys())].sort());
      reference.delete(name);
      expect([...new URLSearchParams(withoutArg(raw, name))]).toEqual([...reference]);
    }),
  );
});

it('keeps the bytes of other arguments', () => {
  expect(withoutArg('x=%2f+&k%65y=1&flag&key=2', 'key')).toBe('x=%2f+&flag');
});

it('parses 1,000 arguments, and finds one past them', () => {
  const raw = `${'a=1&'.repeat(1000)}last=2`;
  expect(parseQuery(raw)).toEqual({ a: Array(1000).fill('1') });
  expect(findArg(raw, 'last')).toBe('2');
});

it('finds and removes cookies', () => {
  const header = 'xid=0; id=a=b;flag; ID="q"; id=2; empty=';
  const found = ['id', 'ID', 'flag', 'empty', 'd'].map((name) => findCookie(header, name));
  expect(found).toEqual(['a=b', '"q"', undefined, '', undefined]);
  expect(withoutCookie(header, 'id')).toBe('xid=0;flag; ID="q"; empty=');
  expect(withoutCookie('id=1; b=2', 'id')).toBe('b=2');
  expect(withoutCookie('id=1; ', 'id')).toBe('');
});
