import { createSecretKey, generateKeyPairSync } from 'node:crypto';
import fc from 'fast-check';
import { SignJWT } from 'jose';
import { expect, test } from 'vitest';
import { hasValidSignature, JWS_ALGORITHMS, parseJwt } from '../../../src/plugins/identity/jws.ts';
import { definePlugin } from '../../../src/sdk/index.ts';
import { bearer, inSeconds, pemOf, problemsOf, startSite, unsigned } from './support.ts';

const SECRET = 'a'.repeat(64);
const secretKey = createSecretKey(Buffer.from(SECRET));
const rsa = generateKeyPairSync('rsa', { modulusLength: 2048 });
const curve = (namedCurve) => generateKeyPairSync('ec', { namedCurve });
const pairs = {
  ES256: curve('P-256'),
  ES384: curve('P-384'),
  ES512: curve('P-521'),
  EdDSA: generateKeyPairSync('ed25519'),
};
const sign = (claims, alg = 'HS256', key = secretKey) => new SignJWT(claims).setProtectedHeader({ alg }).sign(key);
const mira = (more = {}) => ({ mira: { 'jwt-auth': { key: 'app', secret: SECRET, ...more } } });
const FAILED = '401 failed to verify jwt';

test('verifies what jose signs, with every algorithm', async () => {
  const credential = (algorithm) => ({
    key: algorithm,
    algorithm,
    secret: SECRET,
    public_key: pemOf((pairs[algorithm] ?? rsa).publicKey),
  });
  const users = Object.fromEntries(JWS_ALGORITHMS.map((alg) => [alg, { 'jwt-auth': credential(alg) }]));
  const { outcome } = await startSite({ 'jwt-auth': {} }, users);
  for (const alg of JWS_ALGORITHMS) {
    const token = await sign({ key: alg }, alg, alg.startsWith('HS') ? secretKey : (pairs[alg] ?? rsa).privateKey);
    expect(await outcome(bearer(token))).toBe(alg);
    expect(await outcome(bearer(token.slice(0, -4)))).toBe(FAILED);
    expect(await outcome(bearer(unsigned({ alg }, { key: alg, admin: true }) + token.split('.')[2]))).toBe(FAILED);
  }
});

test("accepts no algorithm but the consumer's", async () => {
  const public_key = pemOf(rsa.publicKey);
  const { outcome } = await startSite({ 'jwt-auth': {} }, mira({ algorithm: 'RS256', public_key }));
  const tokens = [
    unsigned({ alg: 'none' }, { key: 'app' }),
    await sign({ key: 'app' }),
    await sign({ key: 'app' }, 'HS256', createSecretKey(Buffer.from(public_key))),
    await sign({ key: 'app' }, 'PS256', rsa.privateKey),
  ];
  for (const token of tokens) expect(await outcome(bearer(token))).toBe(FAILED);
});

test('checks times, with a grace period and required claims', async () => {
  const lenient = await startSite({ 'jwt-auth': {} }, mira({ lifetime_grace_period: 1000 }));
  const strict = await startSite({ 'jwt-auth': { claims_to_verify: ['exp'] } }, mira());
  const at = async (site, claims) => site.outcome(bearer(await sign({ key: 'app', ...claims })));
  expect(await at(lenient, { exp: inSeconds(-500), nbf: inSeconds(500) })).toBe('mira');
  expect(await at(lenient, { exp: inSeconds(-1500) })).toBe(FAILED);
  expect(await at(lenient, { nbf: inSeconds(1500) })).toBe(FAILED);
  expect(await at(lenient, { exp: String(inSeconds(500)) })).toBe(FAILED);
  expect(await at(strict, {})).toBe(FAILED);
  expect(await at(strict, { exp: inSeconds(500) })).toBe('mira');
});

test('reads its own names, hides the token and keeps the claims for later plugins', async () => {
  const reader = definePlugin({
    name: 'reader',
    version: 1,
    priority: 1,
    schema: { type: 'object' },
    create: () => ({ access: (ctx) => ctx.request.headers.set('X-Team', ctx.var('jwt_auth_payload').team) }),
  });
  const config = {
    header: 'X-Jwt',
    query: 't',
    cookie: 'c',
    key_claim_name: 'iss',
    hide_credentials: true,
    store_in_ctx: true,
  };
  const users = mira({ secret: btoa(SECRET), base64_secret: true });
  const { outcome, backend } = await startSite({ 'jwt-auth': config, reader: {} }, users, { plugins: [reader] });
  const token = await sign({ iss: 'app', team: 'red' });
  for (const sent of [
    { headers: { 'x-jwt': token } },
    `/?t=${token}`,
    { headers: { cookie: `a=x%20y; c=${token}; b=2` } },
  ]) {
    expect(await outcome(sent)).toBe('mira');
    expect(JSON.stringify(backend.last())).not.toContain(token);
  }
  expect(backend.last().headers).toMatchObject({ cookie: 'a=x%20y; b=2', 'x-team': 'red' });
});

test('reports a credential that cannot work', () => {
  const check = (more) => problemsOf('jwt-auth', { key: 'k', ...more }, 'consumer').join();
  expect(check({})).toBe('error secret: is required with HS256');
  expect(check({ secret: '!!', base64_secret: true })).toContain('error secret: must be base64');
  expect(check({ algorithm: 'ES256' })).toBe('error public_key: is required with ES256');
  expect(check({ algorithm: 'ES256', public_key: pemOf(rsa.publicKey) })).toContain('warning public_key');
  expect(check({ secret: 's', exp: 5 })).toContain('warning exp');
});

test('no change of one character leaves a token valid', async () => {
  const token = await sign({ key: 'app' });
  fc.assert(
    fc.property(fc.nat(token.length - 1), fc.string({ minLength: 1, maxLength: 1 }), (at, character) => {
      fc.pre(character !== token[at]);
      const jwt = parseJwt(token.slice(0, at) + character + token.slice(at + 1));
      expect(jwt !== undefined && hasValidSignature(jwt, 'HS256', secretKey)).toBe(false);
    }),
  );
});

test('fails to verify a signature that is not base64url, even if the rest of it is right', async () => {
  const { privateKey, publicKey } = curve('P-256');
  const { outcome } = await startSite({ 'jwt-auth': {} }, mira({ algorithm: 'ES256', public_key: pemOf(publicKey) }));
  const token = await sign({ key: 'app' }, 'ES256', privateKey);
  expect([await outcome(bearer(token)), await outcome(bearer(`${token}@`))]).toEqual(['mira', FAILED]);
});
