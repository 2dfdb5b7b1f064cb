import { generateKeyPairSync, verify } from 'node:crypto';
import { expect, onTestFinished, test, vi } from 'vitest';
import { GoogleToken, parseGoogleAccount } from '../../src/sdk/internal.ts';
import { startBackend } from '../support/backend.ts';

const { privateKey, publicKey } = generateKeyPairSync('rsa', { modulusLength: 1024 });
const account = { client_email: 'a@b.test', private_key: privateKey.export({ type: 'pkcs8', format: 'pem' }) };

async function start(options = {}) {
  const issuer = await startBackend(() => ({
    body: JSON.stringify({ access_token: `t${issuer.seen.length}`, token_type: 'Bearer', expires_in: 600 }),
  }));
  return { issuer, token: new GoogleToken({ ...account, token_uri: issuer.url, scope: ['x', 'y'] }, options) };
}

test('callers share one fetch, made with a signed assertion', async () => {
  const { issuer, token } = await start();
  expect(await Promise.all([token.authorization(), token.authorization()])).toEqual(['Bearer t1', 'Bearer t1']);
  const [head, claims, signature] = new URLSearchParams(issuer.last().body).get('assertion').split('.');
  expect(verify('sha256', Buffer.from(`${head}.${claims}`), publicKey, Buffer.from(signature, 'base64url'))).toBe(true);
  expect(JSON.parse(Buffer.from(claims, 'base64url'))).toMatchObject({
    iss: 'a@b.test',
    aud: issuer.url,
    scope: 'x y',
  });
});

test.each([
  [{}, 540],
  [{ renewEarlySeconds: 200 }, 400],
  [{ maxAgeSeconds: 30 }, 30],
])('with %o a token is kept for %i s', async (options, seconds) => {
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => vi.useRealTimers());
  const { token } = await start(options);
  await token.authorization();
  vi.setSystemTime(Date.now() + seconds * 1000 - 1);
  expect(await token.authorization()).toBe('Bearer t1');
  vi.setSystemTime(Date.now() + 1);
  expect(await token.authorization()).toBe('Bearer t2');
});

test('a failure is not remembered', async () => {
  const { issuer, token } = await start();
  const { answer } = issuer;
  issuer.answer = { status: 400, body: 'secret' };
  await expect(token.authorization()).rejects.toThrow(/answered 400 when asked for a token$/);
  issuer.answer = answer;
  expect(await token.authorization()).toBe('Bearer t2');
});

test('a bad key file is refused without being quoted', async () => {
  expect(() => parseGoogleAccount('{"private_key": "secret"')).toThrow(/is not a JSON object$/);
  expect(() => parseGoogleAccount('{"client_email": "a"}')).toThrow(/has no private_key$/);
  const token = new GoogleToken({ client_email: 'a', private_key: 'secret', token_uri: 'http://127.0.0.1:1' });
  await expect(token.authorization()).rejects.toThrow(/is not an RSA key/);
});
