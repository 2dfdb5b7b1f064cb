import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { directoryAt, escapeDnValue } from '../../../src/plugins/identity/ldap/directory.ts';
import { parseBasic } from '../../../src/plugins/kit/basic-credentials.ts';
import { DEAD_PORT } from '../../support/backend.ts';
import { basic, problemsOf, startSite } from './support.ts';

const apikey = (key) => ({ headers: { apikey: key } });
const users = {
  mira: { 'key-auth': { key: 'k-mira' }, 'basic-auth': { username: 'mira', password: 'p: ö' } },
  blank: { 'key-auth': { key: '' } },
  guest: {},
};

describe('key-auth', () => {
  test('admits only the exact key, and the header outranks the query', async () => {
    const { outcome, send } = await startSite({ 'key-auth': { realm: 'shop' } }, users);
    expect(await outcome(apikey('k-mira'))).toBe('mira');
    expect(await outcome('/?apikey=k%2Dmira')).toBe('mira');
    for (const key of ['k-mir', 'k-miraa', 'K-MIRA', '', '__proto__']) {
      expect(await outcome({ ...apikey(key), path: '/?apikey=k-mira' })).toBe('401 Invalid API key in request');
    }
    expect((await send()).headers['www-authenticate']).toBe('apikey realm="shop"');
  });

  test('tells many consumers apart, and forgets one that is removed', async () => {
    const many = Object.fromEntries(Array.from({ length: 300 }, (_, n) => [`u${n}`, { 'key-auth': { key: `k${n}` } }]));
    const { outcome, apply, backend } = await startSite({ 'key-auth': {} }, many);
    for (const n of [0, 150, 299]) expect(await outcome(apikey(`k${n}`))).toBe(`u${n}`);
    const routes = [{ id: 'r', uri: '/*', upstream: backend.upstream, plugins: { 'key-auth': {} } }];
    apply({ routes, consumers: [{ username: 'u0', plugins: many.u0 }] });
    expect(await outcome(apikey('k0'))).toBe('u0');
    expect(await outcome(apikey('k150'))).toBe('401 Invalid API key in request');
  });

  test('hides a wrong key from the backend when the caller becomes anonymous', async () => {
    const { outcome, backend } = await startSite(
      { 'key-auth': { anonymous_consumer: 'guest', hide_credentials: true } },
      users,
    );
    expect(await outcome({ ...apikey('wrong'), path: '/?apikey=other&page=2' })).toBe('guest');
    expect(backend.last().url).toBe('/?page=2');
    expect(backend.last().headers.apikey).toBeUndefined();
  });

  test('refuses when the anonymous consumer does not exist', async () => {
    const { outcome } = await startSite({ 'key-auth': { anonymous_consumer: 'nobody' } }, users);
    expect(await outcome()).toBe('401 Invalid user authorization');
  });

  test('rejects a realm that would break out of its quotes', () => {
    expect(problemsOf('key-auth', { realm: 'a"b' })).toEqual([expect.stringContaining('error realm')]);
    expect(problemsOf('key-auth', { realm: 'a [b] c' })).toEqual([]);
  });
});

describe('basic-auth', () => {
  test('compares the whole password', async () => {
    const { outcome } = await startSite({ 'basic-auth': {} }, users);
    expect(await outcome(basic('mira:p: ö'))).toBe('mira');
    expect(await outcome(basic('mira:p: ö\n'))).toBe('mira');
    for (const pair of ['mira:p', 'mira:p: ö:more', 'olaf:p: ö']) {
      expect(await outcome(basic(pair))).toBe('401 Invalid user authorization');
    }
    for (const pair of ['mira', 'mira:'])
      expect(await outcome(basic(pair))).toBe('401 Invalid authorization in request');
  });

  test('reads back any pair', () => {
    const password = fc.string({ unit: 'grapheme', minLength: 1 });
    fc.assert(
      fc.property(fc.stringMatching(/^[!-9;-~]*$/), password, (username, password) => {
        expect(parseBasic(basic(`${username}:${password}`).headers.authorization)).toEqual({ username, password });
      }),
    );
  });
});

describe('multi-auth', () => {
  test('gives each method its turn, and challenges with the last', async () => {
    const auth_plugins = [
      { 'jwt-auth': { hide_credentials: true } },
      { 'basic-auth': {} },
      { 'key-auth': { query: 'k' } },
    ];
    const { outcome, send } = await startSite({ 'multi-auth': { auth_plugins } }, users);
    expect(await outcome(basic('mira:p: ö'))).toBe('mira');
    expect(await outcome({ ...basic('mira:wrong'), path: '/?k=k-mira' })).toBe('mira');
    expect(await outcome()).toBe('401 Authorization Failed');
    expect((await send()).headers['www-authenticate']).toBe('apikey realm="key"');
    expect((await send('/?k=k-mira')).headers['www-authenticate']).toBeUndefined();
  });

  test('goes on after a method that waits for a server', async () => {
    const auth_plugins = [
      { 'ldap-auth': { ldap_uri: `127.0.0.1:${DEAD_PORT}`, base_dn: 'dc=test' } },
      { 'basic-auth': {} },
    ];
    const { outcome } = await startSite({ 'multi-auth': { auth_plugins } }, users);
    expect(await outcome(basic('mira:p: ö'))).toBe('mira');
    expect(await outcome(basic('mira:wrong'))).toBe('401 Authorization Failed');
  });

  test('does not take a method that _meta skips for one that passed', async () => {
    const auth_plugins = [
      { 'key-auth': { _meta: { disable: true } } },
      { 'basic-auth': { _meta: { filter: [['arg_a', '==', 'b']] } } },
    ];
    const { outcome } = await startSite({ 'multi-auth': { auth_plugins } }, users);
    expect(await outcome()).toBe('401 Authorization Failed');
  });

  test('names the method that is wrong', () => {
    const auth_plugins = [{ opa: {} }, { 'key-auth': { header: 1 } }, { 'absent-auth': {} }];
    expect(problemsOf('multi-auth', { auth_plugins })).toEqual([
      'error auth_plugins[0].opa: is not a plugin that identifies consumers',
      'error auth_plugins[1].key-auth.header: must be string',
      expect.stringContaining('error auth_plugins[2].absent-auth: unknown plugin'),
    ]);
  });
});

describe('ldap-auth', () => {
  test('escapes a name so that it stays one value', () => {
    expect(escapeDnValue('#a,ou=b+c ')).toBe('\\#a\\,ou\\=b\\+c\\ ');
    fc.assert(
      fc.property(fc.string({ unit: fc.constantFrom(...'a0 #"+,;<=>\\\0') }), (name) => {
        const escaped = escapeDnValue(name);
        expect(escaped.replace(/\\./g, '_')).not.toMatch(/["+,;<=>\\\0]|^[ #]| $/);
        expect(escaped.replace(/\\(00|.)/g, (_, one) => (one === '00' ? '\0' : one))).toBe(name);
      }),
    );
  });

  test.each([
    ['ldap.test', false, 'ldap://ldap.test:389', 'none'],
    ['ldap.test', true, 'ldap://ldap.test:389', 'starttls'],
    ['ldap.test:1636', true, 'ldaps://ldap.test:1636', 'ldaps'],
    ['ldap://[::1]:1389', true, 'ldap://[::1]:1389', 'starttls'],
    ['ldaps://ldap.test', false, 'ldaps://ldap.test:636', 'ldaps'],
  ])('reads the address %s with use_tls %s', (address, useTls, url, security) => {
    expect(directoryAt(address, useTls, false)).toMatchObject({ url, security });
  });

  test('rejects an address of another scheme', () => {
    expect(problemsOf('ldap-auth', { ldap_uri: 'http://a', base_dn: '' })).toEqual([
      expect.stringContaining('error ldap_uri'),
    ]);
  });
});
