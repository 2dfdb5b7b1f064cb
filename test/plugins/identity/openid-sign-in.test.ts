import { generateKeyPairSync, randomBytes } from 'node:crypto';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { localTarget } from '../../../src/plugins/identity/session/addresses.ts';
import { startRoute } from '../../support/gateway.ts';
import { BROWSER_CONFIG, Browser, SITE, skipSeconds, startProvider } from './openid-provider.ts';
import { decoded, pemOf } from './support.ts';

const CALLBACK = `${SITE}/callback`;
const ec = generateKeyPairSync('ec', { namedCurve: 'P-256' });
const ecJwk = ec.publicKey.export({ format: 'jwk' });
const session = (more) => ({ session: { ...BROWSER_CONFIG.session, ...more } });

async function start(own = {}, providerSettings = {}) {
  const provider = await startProvider(providerSettings);
  const config = { ...provider.config, ...BROWSER_CONFIG, ...own };
  const gateway = await startRoute({ 'openid-connect': config });
  const replica = (more = {}) => startRoute({ 'openid-connect': { ...config, ...more } });
  return { provider, gateway, replica, browser: new Browser(gateway.port), told: () => gateway.backend.last().headers };
}

describe('signing in', () => {
  test('uses PKCE and a nonce, returns to the page, and tells the backend who it is', async () => {
    const own = {
      use_pkce: true,
      use_nonce: true,
      set_refresh_token_header: true,
      set_raw_id_token_header: true,
      authorization_params: { ui_locales: 'sv', state: 'fixed' },
    };
    const { browser, told, provider } = await start(own, { pkce: { required: () => true }, claims: { name: 'Åsa' } });
    const first = await browser.get('/shelf?page=2');
    const asked = Object.fromEntries(new URL(first.next).searchParams);
    expect(asked).toMatchObject({
      response_type: 'code',
      scope: 'openid',
      code_challenge_method: 'S256',
      ui_locales: 'sv',
    });
    expect(asked.state).toHaveLength(43);
    expect(first.headers['set-cookie']).toEqual([
      expect.stringMatching(/^session=[\w.-]+; Path=\/; SameSite=Lax; HttpOnly$/),
    ]);
    expect(await browser.visit(first.next)).toMatchObject({ status: 200, url: `${SITE}/shelf?page=2` });
    expect(decoded(told()['x-userinfo'])).toEqual({ sub: 'mira', name: 'Åsa' });
    expect(decoded(told()['x-id-token'])).toMatchObject({ sub: 'mira', nonce: asked.nonce });
    expect(told()['x-raw-id-token'].split('.')).toHaveLength(3);
    for (const name of ['x-access-token', 'x-refresh-token']) {
      expect(await provider.post('/token/introspection', { token: told()[name] })).toMatchObject({ active: true });
    }
  });

  test('starts on one gateway, finishes on another, and counts on both but not for another client', async () => {
    const { browser, gateway, replica } = await start({ use_pkce: true });
    const { next } = await browser.visit('/', CALLBACK);
    browser.port = (await replica()).port;
    expect((await browser.visit(next)).status).toBe(200);
    browser.port = gateway.port;
    expect((await browser.get('/')).status).toBe(200);
    for (const other of [{ client_id: 'bank' }, session({ secret: 'another long secret' })]) {
      browser.port = (await replica({ ...other, unauth_action: 'deny' })).port;
      expect((await browser.get('/')).status).toBe(401);
    }
  });

  test.each([
    [
      'a secret in the form',
      { token_endpoint_auth_method: 'client_secret_post' },
      { token_endpoint_auth_method: 'client_secret_post' },
    ],
    [
      'a JWT signed with the secret',
      { token_endpoint_auth_method: 'client_secret_jwt' },
      { token_endpoint_auth_method: 'client_secret_jwt' },
    ],
    [
      'a private key and PAR',
      {
        token_endpoint_auth_method: 'private_key_jwt',
        client_rsa_private_key: pemOf(ec.privateKey),
        client_rsa_private_key_id: 'k',
        client_jwt_assertion_alg: 'ES256',
        par: { enabled: true },
      },
      {
        token_endpoint_auth_method: 'private_key_jwt',
        jwks: { keys: [{ ...ecJwk, kid: 'k' }] },
        require_pushed_authorization_requests: true,
      },
    ],
    [
      'no secret',
      { client_secret: undefined, use_pkce: true },
      { token_endpoint_auth_method: 'none', grant_types: ['authorization_code'] },
    ],
    [
      'DPoP',
      { dpop: { enabled: true, private_key: pemOf(ec.privateKey), public_jwk: ecJwk } },
      { dpop_bound_access_tokens: true },
    ],
    ['the default redirect_uri', { redirect_uri: undefined }, { redirect_uris: [`${SITE}/shelf/.apisix/redirect`] }],
    ['a redirect_uri with a query', { redirect_uri: '/back?a=1' }, { redirect_uris: [`${SITE}/back?a=1`] }],
  ])('works with %s', async (_, own, client) => {
    const { browser, told } = await start(own, { client });
    expect(await browser.visit('/shelf/')).toMatchObject({ status: 200, url: `${SITE}/shelf/` });
    expect(decoded(told()['x-userinfo']).sub).toBe('mira');
  });

  test("refuses another browser's callback, and gives up after three restarts", async () => {
    const { browser, gateway, provider } = await start();
    const { next } = await new Browser(gateway.port).visit('/', CALLBACK);
    expect((await browser.get(next)).status).toBe(500);
    await browser.get('/mine');
    for (let tries = 0; tries < 3; tries++) expect((await browser.get(next)).next).toBe(`${SITE}/mine`);
    expect((await browser.get(next)).status).toBe(500);
    expect(provider.count('/token')).toBe(0);
  });

  test('refuses an ID token with another nonce, or one that the key does not verify', async () => {
    const { browser, replica } = await start({ use_nonce: true });
    const url = new URL((await browser.get('/')).next);
    url.searchParams.set('nonce', 'other');
    expect((await browser.visit(url.href)).status).toBe(500);
    browser.port = (await replica({ public_key: pemOf(ec.publicKey) })).port;
    expect((await browser.visit('/')).status).toBe(500);
  });

  test('lets two tabs sign in at once', async () => {
    const { browser } = await start();
    const tabs = [await browser.visit('/one', CALLBACK), await browser.visit('/two', CALLBACK)];
    expect((await browser.visit(tabs[0].next)).url).toBe(`${SITE}/one`);
    expect((await browser.visit(tabs[1].next)).url).toBe(`${SITE}/two`);
  });

  test('never returns to another site', async () => {
    const { browser } = await start();
    expect((await browser.visit(`${SITE}//elsewhere.test/a`, `${SITE}/elsewhere`)).headers.location).toBe(
      '/elsewhere.test/a',
    );
    fc.assert(
      fc.property(fc.string({ unit: fc.constantFrom(...'/\\\t\n a:@.') }), (target) => {
        expect(new URL(localTarget(target), SITE).origin).toBe(SITE);
      }),
    );
  });

  test("drops a client's copies of its headers, even when it lets the request pass", async () => {
    const { browser, gateway } = await start({ unauth_action: 'pass' });
    const names = ['X-Userinfo', 'X_Userinfo', 'X-ID-Token', 'X-Raw-ID-Token', 'X-Access-Token', 'X-Refresh-Token'];
    expect((await browser.get('/', Object.fromEntries(names.map((name) => [name, 'forged'])))).status).toBe(200);
    expect(gateway.backend.last().rawHeaders).not.toContain('forged');
  });

  test('checks the scopes and the claims of a session', async () => {
    const { browser, replica } = await start({ scope: 'openid read', required_scopes: ['read'] });
    expect((await browser.visit('/')).status).toBe(200);
    browser.port = (await replica({ required_scopes: ['write'] })).port;
    expect(await browser.get('/')).toMatchObject({ status: 403, json: { error: 'required scopes write not present' } });
    browser.port = (await replica({ claim_schema: { properties: { user: { required: ['email'] } } } })).port;
    expect((await browser.get('/')).status).toBe(401);
  });
});

describe('a session', () => {
  test('spreads over several cookies when it is large, and is worthless if one is changed', async () => {
    const bio = randomBytes(1500).toString('hex');
    const { browser, told } = await start({}, { claims: { bio } });
    expect((await browser.visit('/')).status).toBe(200);
    expect(decoded(told()['x-userinfo']).bio).toBe(bio);
    expect(browser.cookies.size).toBeGreaterThan(2);
    for (const pair of browser.cookies) expect(pair.join('=').length).toBeLessThan(4096);
    browser.cookies.set('session.2', [...browser.cookies.get('session.2')].reverse().join(''));
    expect((await browser.get('/')).status).toBe(302);
    expect([...browser.cookies.keys()]).toEqual(['session']);
  });

  test('fails with advice when it cannot fit in cookies', async () => {
    const { browser, gateway } = await start({}, { claims: { bio: 'x'.repeat(20_000) } });
    expect((await browser.visit('/')).status).toBe(500);
    expect(gateway.log.lines.at(-1).cause).toContain('use session_contents or Redis storage');
  });

  test('keeps only what session_contents names, in a cookie of the given form', async () => {
    const cookie = session({
      cookie_name: 'sid',
      cookie_domain: 'app.test',
      cookie_secure: true,
      cookie_http_only: false,
      cookie_same_site: 'Strict',
    });
    const { browser, told, provider } = await start({ ...cookie, session_contents: { id_token: true } });
    expect((await browser.get('/')).headers['set-cookie'][0]).toMatch(
      /^sid=.*; Domain=app.test; Path=\/; SameSite=Strict; Secure$/,
    );
    await browser.visit('/');
    expect(Object.keys(told()).filter((name) => /token|userinfo/.test(name))).toEqual(['x-id-token']);
    expect(provider.count('/me')).toBe(0);
  });

  test("refreshes once for requests that come together, and keeps the backend's cookies", async () => {
    const { browser, told, provider, gateway } = await start();
    await browser.visit('/');
    const before = told()['x-access-token'];
    gateway.backend.answer = { headers: { 'set-cookie': 'cart=1' } };
    skipSeconds(700);
    const replies = await Promise.all([1, 2, 3].map(() => browser.get('/')));
    expect(replies.map(({ status }) => status)).toEqual([200, 200, 200]);
    expect(replies[0].headers['set-cookie']).toEqual(['cart=1', expect.stringMatching(/^session=/)]);
    await browser.get('/');
    expect(told()['x-access-token']).not.toBe(before);
    expect(provider.count('/token')).toBe(2);
  });

  test('ends when its refresh token is refused', async () => {
    const { browser, told, provider } = await start({ set_refresh_token_header: true });
    await browser.visit('/');
    await provider.post('/token/revocation', { token: told()['x-refresh-token'] });
    skipSeconds(700);
    expect((await browser.get('/')).next).toContain(`${provider.url}/auth`);
  });

  test('is renewed by use until its absolute end, and ends when idle', async () => {
    const { browser, told } = await start({
      ...session({ idling_timeout: 500, absolute_timeout: 1000 }),
      renew_access_token_on_expiry: false,
    });
    const after = async (seconds) => {
      skipSeconds(seconds);
      return (await browser.get('/')).status;
    };
    await browser.visit('/');
    expect([await after(400), await after(400), await after(400)]).toEqual([200, 200, 302]);
    expect(told()['x-access-token']).toBeUndefined();
    await browser.visit('/');
    expect(await after(550)).toBe(302);
  });

  test('is confirmed silently after refresh_session_interval, or aloud if the provider has forgotten it', async () => {
    const { browser } = await start({ refresh_session_interval: 100 });
    await browser.visit('/');
    skipSeconds(200);
    const { next } = await browser.get('/');
    expect(next).toContain('prompt=none');
    expect((await browser.visit(next)).status).toBe(200);
    skipSeconds(200);
    browser.forgetProvider();
    expect(await browser.visit('/page')).toMatchObject({ status: 200, url: `${SITE}/page` });
  });

  test('serves one request with force_reauthorize', async () => {
    const { browser } = await start({ force_reauthorize: true });
    expect((await browser.visit('/')).status).toBe(200);
    expect((await browser.get('/')).status).toBe(302);
  });

  test('ends at logout_path, which revokes its tokens and tells the provider', async () => {
    const own = { logout_path: '/out', post_logout_redirect_uri: `${SITE}/bye`, revoke_tokens_on_logout: true };
    const { browser, told, provider } = await start(own);
    await browser.visit('/');
    const { next } = await browser.get('/out?post_logout_redirect_uri=http://elsewhere.test');
    expect(Object.fromEntries(new URL(next).searchParams)).toEqual({
      id_token_hint: expect.any(String),
      post_logout_redirect_uri: `${SITE}/bye`,
    });
    expect((await browser.get(next)).status).toBe(200);
    expect(browser.cookies.size).toBe(0);
    expect(await provider.post('/token/introspection', { token: told()['x-access-token'] })).toEqual({ active: false });
  });
});
