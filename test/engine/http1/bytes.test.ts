import fc from 'fast-check';
import { expect, test } from 'vitest';
import { tokenAt } from '../../../src/engine/http1/tokens.ts';
import { parseLength } from '../../../src/engine/io/content-length.ts';
import { skipText, viewOf } from '../../../src/engine/io/words.ts';

test('text ends at the first control character, whatever its place in a word and its neighbours', () => {
  const wrong = [];
  for (let byte = 0; byte < 256; byte++) {
    for (const neighbour of [0x09, 0x20, 0x7e, 0x80, 0xfe, 0xff]) {
      for (let at = 0; at < 9; at++) {
        const bytes = Buffer.alloc(9, neighbour);
        bytes[at] = byte;
        const expected = /[\t\x20-\x7e\x80-\xff]*/.exec(bytes.toString('latin1'))[0].length;
        if (skipText(viewOf(bytes), 0, 9) !== expected) wrong.push(bytes.toString('hex'));
      }
    }
  }
  expect(wrong).toEqual([]);
});

test('a token is never taken for another that shares its slot', () => {
  // These agree in their length and in their first, middle and last letters.
  const alike = fc.stringMatching(/^X[aAb]{2}-[aAb]{2}z$/);
  fc.assert(
    fc.property(fc.array(fc.oneof(alike, fc.stringMatching(/^[aZ1-]{1,3}(x{62})?$/))), (names) => {
      for (const name of names) {
        expect(tokenAt(Buffer.from(`x${name}x`), 1, name.length + 1)).toMatchObject({ name, key: name.toLowerCase() });
      }
    }),
  );
});

test('a length is one to fifteen digits, after any zeros', () => {
  fc.assert(
    fc.property(fc.stringMatching(/^[-+ ]?0{0,9}\d{0,17}[/:.e ]?\d?$/), (text) => {
      expect(parseLength(text)).toBe(/^0*\d{1,15}$/.test(text) ? Number(text) : undefined);
    }),
  );
});
