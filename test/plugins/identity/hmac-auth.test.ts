import { createHash, createHmac } from 'node:crypto';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseSignature } from '../../../src/plugins/identity/hmac-signature.ts';
import { startSite } from './support.ts';

const users = { mira: { 'hmac-auth': { key_id: 'till', secret_key: 'secret' } }, guest: {} };
const INVALID = "401 client request can't be validated";

function signed({ hash = 'sha256', age = 0, covered = {}, body = undefined, keyId = 'till', secret = 'secret' } = {}) {
  const method = body === undefined ? 'GET' : 'POST';
  const headers = { date: new Date(Date.now() - age * 1000).toUTCString(), ...covered };
  const lines = [keyId, `${method} /a?b=%20`, ...Object.entries(headers).map(([name, value]) => `${name}: ${value}`)];
  const signature = createHmac(hash, secret)
    .update(`${lines.join('\n')}\n`)
    .digest('base64');
  const names = ['@request-target', ...Object.keys(headers)].join(' ');
  const authorization = `Signature keyId="${keyId}", algorithm="hmac-${hash}", headers="${names}", signature="${signature}"`;
  return { method, path: '/a?b=%20', body, headers: { ...headers, authorization } };
}

test('holds a caller to the algorithms, the clock and the headers of the route', async () => {
  const config = {
    allowed_algorithms: ['hmac-sha1', 'hmac-sha512'],
    clock_skew: 1000,
    signed_headers: ['date', 'x-till'],
  };
  const { outcome } = await startSite({ 'hmac-auth': config }, users);
  const good = { hash: 'sha512', covered: { 'x-till': '4' } };
  expect(await outcome(signed(good))).toBe('mira');
  expect(await outcome(signed({ ...good, hash: 'sha1', age: 500 }))).toBe('mira');
  for (const change of [
    { hash: 'sha256' },
    { age: 1500 },
    { age: -1500 },
    { covered: {} },
    { keyId: 'x', secret: 'x' },
  ]) {
    expect(await outcome(signed({ ...good, ...change }))).toBe(INVALID);
  }
  for (const value of ['5', ['4', '5']]) {
    const sent = signed(good);
    expect(await outcome({ ...sent, headers: { ...sent.headers, 'x-till': value } })).toBe(INVALID);
  }
});

test('checks the body against its digest, up to a size', async () => {
  const config = { validate_request_body: true, max_req_body_size: 10, hide_credentials: true };
  const { outcome, backend } = await startSite({ 'hmac-auth': config }, users);
  const digestOf = (body) => ({ digest: `SHA-256=${createHash('sha256').update(body).digest('base64')}` });
  expect(await outcome(signed({ body: 'coins', covered: digestOf('coins') }))).toBe('mira');
  expect(backend.last().body).toBe('coins');
  expect(backend.last().headers.authorization).toBeUndefined();
  expect(await outcome(signed({ covered: digestOf('') }))).toBe('mira');
  expect(await outcome(signed({ body: 'notes', covered: digestOf('coins') }))).toBe(INVALID);
  expect(await outcome(signed({ body: 'coins' }))).toBe(INVALID);
  expect(await outcome(signed({ body: 'eleven long', covered: digestOf('eleven long') }))).toBe(
    '413 request size 11 is greater than the maximum size 10 allowed',
  );
});

test('falls back to the anonymous consumer', async () => {
  const { outcome } = await startSite({ 'hmac-auth': { anonymous_consumer: 'guest' } }, users);
  expect(await outcome(signed({ secret: 'wrong' }))).toBe('guest');
  expect(await outcome(signed())).toBe('mira');
});

test('reads the fields in any order', () => {
  const value = fc.stringMatching(/^[^", ]*$/);
  const order = fc.shuffledSubarray(['keyId', 'algorithm', 'signature', 'headers'], { minLength: 4 });
  fc.assert(
    fc.property(
      fc.record({ keyId: value, algorithm: value, signature: value, headers: value }),
      order,
      (fields, names) => {
        const header = `Signature ${names.map((name) => `${name}="${fields[name]}"`).join(',')}`;
        expect(parseSignature(header)).toEqual({ ...fields, headers: [fields.headers] });
      },
    ),
  );
});
