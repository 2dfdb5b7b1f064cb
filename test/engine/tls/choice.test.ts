import fc from 'fast-check';
import { expect, test } from 'vitest';
import { CertificateStore } from '../../../src/engine/tls/certificates.ts';
import { makeCertificate } from '../../support/certificates.ts';
import { entity, startEngine } from '../../support/engine.ts';
import { passDays, pem, visit } from './support.ts';

const make = async (name, options = {}) => pem(await makeCertificate(name, { hosts: ['a.x.test'], ...options }));
const pairs = {
  valid: await make('valid'),
  expired: await make('expired', { days: -1 }),
  later: await make('later', { fromDay: 1, days: 9 }),
  unfit: await make('unfit', { hosts: ['b.test'] }),
  wild: await make('wild', { hosts: ['*.x.test'] }),
  rsa: await make('rsa', { type: 'rsa' }),
  expiredRsa: await make('expiredRsa', { type: 'rsa', days: -1 }),
};
const root = await makeCertificate('root', { ca: true });
const alice = pem(await makeCertificate('alice', { issuer: root }));
const client = { ca: root.cert };
const RSA = { sigalgs: 'rsa_pss_rsae_sha256' };
const ECDSA = { sigalgs: 'ecdsa_secp256r1_sha256' };

const ssl = (name, createdAt = 0, more = {}) =>
  entity('ssls', name, { sni: 'a.x.test', ...pairs[name], ...more }, { createdAt });
const byDefault = (name) => entity('ssls', 'default', { ...pairs[name], is_default: true });

async function start(...ssls) {
  const running = await startEngine(ssls);
  const go = (options, name = 'a.x.test') => visit(running.httpsPort, name, { host: 'a.x.test', ...options });
  return { ...running, go, shown: async (...given) => (await go(...given)).certificate };
}

test.each([
  [['valid', 'wild'], 'valid'],
  [['expired', 'later', 'unfit', 'valid'], 'valid'],
  [['unfit', 'expired'], 'expired'],
  [['expiredRsa', 'valid'], 'valid'],
  [['unfit'], 'unfit'],
])('of %j, oldest first, %s serves', async (names, expected) => {
  const { shown } = await start(...names.map((name, age) => ssl(name, age)));
  expect(await shown({ sigalgs: `${RSA.sigalgs}:${ECDSA.sigalgs}` })).toBe(expected);
});

test('the choice follows the clock, on a replica that has served and on a new one', async () => {
  const ssls = [ssl('valid', 1), ssl('later', 2)];
  const old = await start(...ssls);
  expect(await old.shown()).toBe('valid');
  passDays(3);
  expect([await old.shown(), await (await start(...ssls)).shown()]).toEqual(['later', 'later']);
});

test('RSA and ECDSA of two objects serve side by side', async () => {
  const { shown } = await start(ssl('expiredRsa', 0), ssl('valid', 1), ssl('rsa', 2));
  expect([await shown(RSA), await shown(ECDSA)]).toEqual(['rsa', 'valid']);
});

test('an exact name gives way only to a wider certificate that is valid and fits', async () => {
  const { shown, engine } = await start(ssl('expired'), ssl('unfit', 0, { sni: '*' }));
  expect(await shown()).toBe('expired');
  engine.apply([byDefault('rsa')]);
  expect(await shown()).toBe('rsa');
  engine.apply([ssl('wild', 0, { sni: '*.x.test' })]);
  expect(await shown()).toBe('wild');
  engine.apply([ssl('valid', 9)]);
  expect(await shown()).toBe('valid');
});

test.each(['a.x.test', '*.x.test'])('a guard stays when a certificate for %s beats its own', async (sni) => {
  const { go } = await start(ssl('expired', 1, { client }), ssl('wild', 2, { sni }));
  expect((await go()).status).toBe(0);
  expect(await go(alice)).toMatchObject({ status: 404, certificate: 'wild' });
});

test('a client with no SNI gets the certificate for *, then the default, then the self-signed one', async () => {
  const { shown, engine } = await start(ssl('valid', 0, { sni: '*' }), byDefault('wild'));
  for (const [id, expected] of [
    ['valid', 'valid'],
    ['default', 'wild'],
    ['none', 'default'],
  ]) {
    expect(await shown({}, '')).toBe(expected);
    engine.apply([{ kind: 'ssls', id }]);
  }
});

test('the guard of * asks a client with no SNI, and stands in for no other guard', async () => {
  const { go } = await start(ssl('valid', 0, { sni: '*', client }), ssl('wild', 0, { sni: 'own.test', client }));
  const status = async (options) => (await go(options, '')).status;
  expect([await status({}), await status(alice), await status({ ...alice, host: 'own.test' })]).toEqual([0, 404, 400]);
});

test('the choice does not depend on the order in which objects came and went', () => {
  const object = fc.tuple(
    fc.constantFrom(...Object.keys(pairs)),
    fc.nat(2),
    fc.constantFrom('a.x.test', '*.x.test', '*'),
  );
  const chosen = (store) => store.siteFor('a.x.test').offers.map((offer) => offer.ssl);
  fc.assert(
    fc.property(fc.array(fc.tuple(object, fc.boolean())), (history) => {
      const [old, fresh, kept] = [new CertificateStore(), new CertificateStore(), new Map()];
      for (const [[name, age, sni], isKept] of history) {
        kept.set(name, isKept && ssl(name, age, { sni }));
        if (isKept) old.set(kept.get(name));
        else old.delete(name);
        chosen(old);
      }
      for (const one of [...kept.values()].filter(Boolean).reverse()) fresh.set(one);
      expect(chosen(old)).toEqual(chosen(fresh));
    }),
  );
});
