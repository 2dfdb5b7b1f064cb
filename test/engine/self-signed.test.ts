import { createPrivateKey, X509Certificate } from 'node:crypto';
import { expect, test } from 'vitest';
import { makeSelfSigned } from '../../src/engine/tls/self-signed.ts';

test('the default certificate is signed by its own key, and valid now', () => {
  const { cert, key } = makeSelfSigned('fallback');
  const parsed = new X509Certificate(cert);
  expect(parsed.subject).toBe('CN=fallback');
  expect([parsed.verify(parsed.publicKey), parsed.checkPrivateKey(createPrivateKey(key))]).toEqual([true, true]);
  expect(Date.parse(parsed.validFrom) < Date.now() && Date.now() < Date.parse(parsed.validTo)).toBe(true);
});
