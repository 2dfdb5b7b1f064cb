import { expect, it } from 'vitest';
import { sameSecret } from '../../src/sdk/index.ts';

it('is true only for the same bytes', () => {
  expect([sameSecret('é', Buffer.from('é')), sameSecret('', '')]).toEqual([true, true]);
  expect([sameSecret('ab', 'ac'), sameSecret('ab', 'a'), sameSecret('', 'a')]).toEqual([false, false, false]);
});
