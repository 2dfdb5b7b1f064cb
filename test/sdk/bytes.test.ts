import fc from 'fast-check';
import { expect, it } from 'vitest';
import { bytesToText, encodePath, encodeUnsafe, percentDecode, textToBytes } from '../../src/sdk/index.ts';

it('round-trips any text', () => {
  fc.assert(
    fc.property(fc.oneof(fc.string(), fc.string({ unit: 'binary' })), (text) => {
      expect(bytesToText(textToBytes(text))).toBe(text);
      expect(decodeURIComponent(encodePath(text))).toBe(text);
      expect(percentDecode(encodeURIComponent(text))).toBe(text);
      expect(encodePath(text)).not.toMatch(/[^!-~]|[?#]/);
    }),
  );
});

it('leaves bad escapes and bytes that are not UTF-8', () => {
  expect(['%zz%4', '%2541', '%E9'].map(percentDecode)).toEqual(['%zz%4', '%41', 'é']);
  expect(encodeUnsafe('/a%2Fb c\r\n?é')).toBe('/a%2Fb%20c%0D%0A?%C3%A9');
});

it('does not cut text down to bytes', () => {
  expect(bytesToText('字')).toBe('字');
  expect(percentDecode('\u010d\u010a%41')).toBe('\u010d\u010aA');
});
