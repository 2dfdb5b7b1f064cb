// The providers here are stand-ins.
import { describe, expect, test } from 'vitest';
import { startBackend } from '../../support/backend.ts';
import { startRoute } from '../../support/gateway.ts';
import { argsOf, browserAt, form, json, skipMinutes } from './browser.ts';
import { decoded, problemsOf } from './support.ts';

describe('authz-casdoor', () => {
  async function start() {
    const door = await startBackend(({ body }) =>
      json({ access_token: 't', expires_in: new URLSearchParams(body).get('code') === 'good' ? 600 : 0 }),
    );
    const config = {
      endpoint_addr: door.url,
      client_id: 'shop',
      client_secret: 'a secret of twenty letters',
      callback_url: 'http://example.test/back',
    };
    const replica = (changes = {}) => startRoute({ 'authz-casdoor': { ...config, ...changes } });
    return { door, replica, browser: browserAt(await replica()) };
  }

  test('signs in for the life of the token, on every replica of that client', async () => {
    const { door, replica, browser } = await start();
    const { args, location } = await browser.visit('//elsewhere.test/cart?n=1');
    expect(location).toContain(`${door.url}/login/oauth/authorize?`);
    expect((await browser.visit(`/back?code=good&state=${args.state}`)).location).toBe('/elsewhere.test/cart?n=1');
    expect(door.last().body).toContain('client_secret=a+secret');
    expect((await browser.copy(await replica()).visit('/')).status).toBe(200);
    expect((await browser.copy(await replica({ endpoint_addr: 'http://127.0.0.1:1' })).visit('/')).status).toBe(302);
    skipMinutes(11);
    expect((await browser.visit('/')).status).toBe(302);
  });

  test('refuses a bad code, and a sign-in that this browser did not begin', async () => {
    const { browser } = await start();
    const other = browser.copy();
    const { state } = (await browser.visit('/')).args;
    expect((await other.visit(`/back?code=good&state=${state}`)).status).toBe(503);
    await other.visit('/');
    expect((await other.visit(`/back?code=good&state=${state}`)).status).toBe(400);
    expect((await browser.visit(`/back?code=bad&state=${state}`)).status).toBe(503);
    skipMinutes(16);
    expect((await browser.visit(`/back?code=good&state=${state}`)).status).toBe(503);
    expect((await browser.visit('/')).status).toBe(302);
  });

  test('lets several tabs sign in at once', async () => {
    const { browser } = await start();
    const tabs = { '/a': await browser.visit('/a'), '/b': await browser.visit('/b') };
    for (const [path, { args }] of Object.entries(tabs))
      expect((await browser.visit(`/back?code=good&state=${args.state}`)).location).toBe(path);
  });
});

describe('cas-auth', () => {
  const config = { cas_callback_uri: '/cas', logout_uri: '/out', cookie: { secret: 's'.repeat(32) } };
  const SUCCESS = '<cas:authenticationSuccess><cas:user>mira</cas:user></cas:authenticationSuccess>';

  async function start() {
    const services = new Map();
    const cas = await startBackend((seen) => {
      const { ticket, service } = argsOf(seen);
      const failure = `<cas:authenticationFailure code="INVALID_TICKET">${ticket}</cas:authenticationFailure>`;
      const verdict = services.get(ticket) === service ? SUCCESS : failure;
      return { body: `<cas:serviceResponse xmlns:cas="http://www.yale.edu/tp/cas">\n${verdict}</cas:serviceResponse>` };
    });
    const replica = () => startRoute({ 'cas-auth': { ...config, idp_uri: cas.url } });
    const site = await replica();
    /** Gives the callback, with no ticket. */
    async function begin(browser, ticket) {
      const { service } = (await browser.visit('/cart')).args;
      services.set(ticket, service);
      return service.replace('http://example.test', '');
    }
    async function signedIn(ticket) {
      const browser = browserAt(site);
      expect((await browser.visit(`${await begin(browser, ticket)}&ticket=${ticket}`)).location).toBe('/cart');
      return browser;
    }
    return { cas, site, replica, begin, signedIn };
  }

  test('keeps a session while it is used, on every replica', async () => {
    const { replica, signedIn } = await start();
    const browser = (await signedIn('ST-1')).copy(await replica());
    for (const [minutes, status] of [
      [50, 200],
      [50, 200],
      [61, 302],
    ]) {
      skipMinutes(minutes);
      expect((await browser.visit('/')).status).toBe(status);
    }
  });

  test("refuses another browser's ticket, and one that a failure quotes", async () => {
    const { site, begin } = await start();
    const theirs = await begin(browserAt(site), 'ST-1');
    const browser = browserAt(site);
    const ours = await begin(browser, 'ST-2');
    const messageAt = async (path) => (await browser.visit(path)).json.message;
    expect(await messageAt(`${theirs}&ticket=ST-1`)).toBe('invalid callback state');
    expect(await messageAt(`${ours}&ticket=ST-1`)).toBe('invalid ticket');
    expect(await messageAt(`${ours}&ticket=${encodeURIComponent(SUCCESS)}`)).toBe('invalid ticket');
  });

  test("ends copies of the cookie at a sign-out, and at the server's single logout", async () => {
    const { cas, site, signedIn } = await start();
    const [first, second] = [await signedIn('ST-1'), await signedIn('ST-2')];
    const copy = first.copy();
    expect((await first.visit('/out')).location).toBe(`${cas.url}/logout`);
    expect(first.jar.size).toBe(0);
    expect((await copy.visit('/')).status).toBe(302);
    expect((await second.visit('/')).status).toBe(200);
    const logoutRequest = '<samlp:LogoutRequest><samlp:SessionIndex>ST-2</samlp:SessionIndex></samlp:LogoutRequest>';
    expect((await site.send({ path: '/cas', ...form({ logoutRequest }) })).status).toBe(200);
    expect((await second.visit('/')).status).toBe(302);
    expect((await site.send({ path: '/cas', ...form({}) })).status).toBe(400);
  });

  test('names a cookie that browsers would drop', () => {
    const cookie = { ...config.cookie, samesite: 'None', secure: false };
    const written = { ...config, idp_uri: 'https://cas.test', cas_callback_uri: 'https://a.test/cas', cookie };
    expect(problemsOf('cas-auth', written)).toEqual([
      'error cookie.secure: must be true when cookie.samesite is "None"',
    ]);
  });
});

describe.each([
  ['dingtalk-auth', { app_key: 'shop' }, 'x-dingtalk-code'],
  ['feishu-auth', { app_id: 'shop', auth_redirect_uri: 'http://example.test/' }, 'x-feishu-code'],
])('%s', (name, own, codeHeader) => {
  const user = { name: '美', groups: ['staff'] };

  async function start(changes = {}, others = {}) {
    const provider = await startBackend(({ url, body, headers }) => {
      const { code, appSecret, client_secret } = JSON.parse(body || '{}');
      if (appSecret === 'hush') return json({ accessToken: 'app', expireIn: 7200 });
      if (url === '/user?access_token=app')
        return json(code === 'good' ? { errcode: 0, result: user } : { errcode: 1 });
      if (client_secret === 'hush' && code === 'good') return json({ access_token: 'mine', expires_in: 60 });
      return headers.authorization === 'Bearer mine' ? json({ code: 0, data: user }) : json({ code: 20003 }, 400);
    });
    const urls = { access_token_url: `${provider.url}/token`, userinfo_url: `${provider.url}/user` };
    const config = { ...own, ...urls, app_secret: 'hush', secret: 'first secret', redirect_uri: '/login', ...changes };
    const replica = (more = {}) => startRoute({ [name]: { ...config, ...more }, ...others });
    const site = await replica();
    return { site, replica, browser: browserAt(site) };
  }

  test('exchanges a code for a session, and tells the backend and acl of the user', async () => {
    const { site, browser } = await start({ cookie_expires_in: 60 }, { acl: { allow_labels: { groups: ['staff'] } } });
    expect((await browser.visit('/')).location).toBe('/login');
    expect((await browser.visit('/?code=bad')).json).toEqual({ message: 'Invalid authorization code' });
    expect((await browser.visit('/', { headers: { [codeHeader]: 'good' } })).status).toBe(200);
    await browser.visit('/again', { headers: { 'x-userinfo': 'mine', x_userinfo: 'mine' } });
    const { url, headers } = site.backend.last();
    expect([url, decoded(headers['x-userinfo']), headers.x_userinfo]).toEqual(['/again', user, undefined]);
    skipMinutes(2);
    expect((await browser.visit('/')).status).toBe(302);
  });

  test('opens a session with an earlier secret only while it is listed', async () => {
    const { replica, browser } = await start();
    await browser.visit('/?code=good');
    const statusWith = async (more) => (await browser.copy(await replica(more)).visit('/')).status;
    expect(await statusWith({ secret: 'second secret', secret_fallbacks: ['first secret'] })).toBe(200);
    expect(await statusWith({ secret: 'second secret' })).toBe(302);
  });

  test("takes no code from another site's link", async () => {
    const fromElsewhere = { headers: { 'sec-fetch-site': 'cross-site' } };
    const { replica, browser } = await start();
    expect((await browser.visit('/?code=good', fromElsewhere)).location).toBe('/login');
    expect((await browser.visit('/?code=good', fromElsewhere)).status).toBe(200);

    const strict = browserAt(await replica({ redirect_uri: 'https://provider.test/authorize?client_id=shop' }));
    const { state } = (await strict.visit('/')).args;
    for (const query of ['', '&state=1']) expect((await strict.visit(`/?code=good${query}`)).status).toBe(302);
    expect((await strict.visit(`/?code=good&state=${state}`, fromElsewhere)).status).toBe(200);
  });

  test('refuses while the provider is down', async () => {
    const { site, browser } = await start({ userinfo_url: 'http://127.0.0.1:1/' });
    expect((await browser.visit('/?code=good')).status).toBe(name === 'feishu-auth' ? 401 : 503);
    expect(site.backend.seen).toEqual([]);
  });
});

test.each([
  [['127.0.0.1'], 'https://a.test:443/cas'],
  [[], 'http://example.test/cas'],
])('with trusted proxies %j, Forwarded puts the callback at %s', async (trustedProxies, callback) => {
  const config = { idp_uri: 'https://cas.test', cas_callback_uri: '/cas', logout_uri: '/out' };
  const site = await startRoute(
    { 'cas-auth': { ...config, cookie: { secret: 's'.repeat(32) } } },
    {},
    { trustedProxies },
  );
  const headers = { forwarded: 'for=a;Host="a.test:443";proto=https, host=c.test', 'x-forwarded-host': 'b.test' };
  expect((await browserAt(site).visit('/', { headers })).args.service.split('?')[0]).toBe(callback);
});
