import { createCipheriv, randomBytes } from 'node:crypto';
import { CompactEncrypt } from 'jose';
import { expect, test } from 'vitest';
import { bearer, problemsOf, startSite } from './support.ts';

const key = randomBytes(32);
const header = { alg: 'dir', enc: 'A256GCM', kid: 'shop' };
const users = { shop: { 'jwe-decrypt': { key: 'shop', secret: key.toString('base64'), is_base64_encoded: true } } };

const standard = (text, changes = {}, secret = key) =>
  new CompactEncrypt(Buffer.from(text)).setProtectedHeader({ ...header, ...changes }).encrypt(secret);

function withoutHeaderInTag(text, tagBytes = 16) {
  const iv = randomBytes(12);
  const cipher = createCipheriv('aes-256-gcm', key, iv);
  const encrypted = Buffer.concat([cipher.update(text), cipher.final()]);
  const parts = [JSON.stringify(header), '', iv, encrypted, cipher.getAuthTag().subarray(0, tagBytes)];
  return parts.map((part) => Buffer.from(part).toString('base64url')).join('.');
}

test("decrypts standard tokens and APISIX's, and nothing else", async () => {
  const { send, outcome, backend } = await startSite({ 'jwe-decrypt': {} }, users);
  for (const token of [await standard('one'), withoutHeaderInTag('two'), await standard('a\r\nx-role: root')])
    await send(bearer(token));
  expect(backend.seen.map(({ headers }) => headers.authorization)).toEqual(['one', 'two', expect.stringMatching(/^a/)]);
  expect(backend.last().headers['x-role']).toBeUndefined();
  for (const token of [await standard('a', {}, randomBytes(32)), withoutHeaderInTag('a', 4)])
    expect(await outcome(bearer(token))).toBe('400 failed to decrypt JWE token');
  expect(await outcome(bearer(await standard('a', { kid: 'absent' })))).toBe('400 invalid kid in JWE token');
  expect(await outcome(bearer('a.b.c.d.e'))).toBe('400 JWE token invalid');
  expect(await outcome()).toBe('403 missing JWE token in request');
});

test.each(['x-claims', 'authorization'])('lets no client supply %s', async (forward_header) => {
  const { send, backend } = await startSite({ 'jwe-decrypt': { header: 'x-jwe', forward_header, strict: false } });
  expect((await send({ headers: { [forward_header]: 'root' } })).status).toBe(200);
  expect(backend.last().headers[forward_header]).toBeUndefined();
});

test('names a secret of the wrong length', () => {
  expect(problemsOf('jwe-decrypt', { key: 'k', secret: 's' }, 'consumer')).toEqual([
    'error secret: must hold 32 bytes',
  ]);
});
