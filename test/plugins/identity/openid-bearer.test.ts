import { createSecretKey, generateKeyPairSync } from 'node:crypto';
import { createServer } from 'node:https';
import { connect } from 'node:net';
import { SignJWT } from 'jose';
import { describe, expect, test } from 'vitest';
import { DEAD_PORT, listen, startBackend } from '../../support/backend.ts';
import { makeCertificate } from '../../support/certificates.ts';
import { startRoute } from '../../support/gateway.ts';
import { BROWSER_CONFIG, signingKeys, startProvider } from './openid-provider.ts';
import { bearer, decoded, inSeconds, pemOf, problemsOf, unsigned } from './support.ts';

const offline = {
  client_id: 'shop',
  client_secret: 's',
  discovery: `http://127.0.0.1:${DEAD_PORT}/`,
  bearer_only: true,
  timeout: 60,
};
const sign = (claims, header = {}, key = signingKeys.privateKey) =>
  new SignJWT(claims).setProtectedHeader({ alg: 'RS256', kid: 'one', ...header }).sign(key);

async function start(config) {
  const gateway = await startRoute({ 'openid-connect': { bearer_only: true, ...config } });
  /** 200, or the reason for a refusal. */
  const outcome = async (token, headers = {}) => {
    const received = await gateway.send({ headers: { ...bearer(await token).headers, ...headers } });
    return (
      /error_description="(.*)"/.exec(received.headers['www-authenticate'])?.[1] ??
      received.json?.error ??
      received.status
    );
  };
  return { ...gateway, outcome };
}

describe('a JWT', () => {
  test("is verified with the provider's keys, issuer and clock", async () => {
    const provider = await startProvider();
    const { outcome, backend, send } = await start({ ...provider.config, use_jwks: true, realm: 'api' });
    const claims = { iss: provider.url, sub: 'mira', exp: inSeconds(600) };
    expect(await outcome(sign(claims), { 'x-userinfo': 'forged' })).toBe(200);
    expect(decoded(backend.last().headers['x-userinfo'])).toEqual(claims);
    expect((await send({ headers: { 'x-access-token': await sign(claims) } })).status).toBe(200);
    expect(await outcome(sign({ ...claims, iss: 'other' }))).toBe('untrusted issuer');
    expect(await outcome(sign({ ...claims, exp: inSeconds(-600) }))).toBe('JWT expired');
    expect(await outcome(sign({ ...claims, nbf: inSeconds(600) }))).toBe('JWT is not valid yet');
    expect(provider.count('/jwks')).toBe(1);
    const forgeries = [
      unsigned({ alg: 'none' }, claims),
      unsigned({ alg: 'XX256' }, claims),
      sign(claims, { kid: 'two' }),
      sign(claims, { alg: 'HS256' }, createSecretKey(Buffer.from(pemOf(signingKeys.publicKey)))),
      sign(claims, {}, generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey),
    ];
    for (const token of forgeries) expect(await outcome(token)).toBe('jwt signature verification failed');
    expect(await send()).toMatchObject({ status: 401, headers: { 'www-authenticate': 'Bearer realm="api"' } });
    for (const authorization of ['Bearer', [`Bearer ${await sign(claims)}`, 'Bearer other']]) {
      expect((await send({ headers: { authorization } })).status).toBe(400);
    }
  });

  test('is held to the audience, scopes, algorithm and schema, with no provider', async () => {
    const { outcome } = await start({
      ...offline,
      public_key: pemOf(signingKeys.publicKey),
      token_signing_alg_values_expected: 'RS256',
      required_scopes: ['read'],
      claim_validator: { issuer: { valid_issuers: ['idp'] }, audience: { claim: 'for', match_with_client_id: true } },
      claim_schema: { properties: { level: { minimum: 3 } } },
    });
    const good = { iss: 'idp', for: ['bank', 'shop'], scope: 'write read', level: 3 };
    expect(await outcome(sign(good))).toBe(200);
    expect(await outcome(sign(good, { alg: 'RS512' }))).toBe('token is signed by unexpected algorithm');
    expect(await outcome(sign({ ...good, scope: 'reader' }))).toBe('required scopes read not present');
    expect(await outcome(sign({ ...good, for: undefined }))).toBe('required audience claim not present');
    expect(await outcome(sign({ ...good, for: 'shopping' }))).toBe('mismatched audience');
    expect(await outcome(sign({ ...good, level: 2 }))).toContain('level');
  });

  test('is refused while no issuer is known', async () => {
    const { outcome } = await start({ ...offline, public_key: pemOf(signingKeys.publicKey) });
    expect(await outcome(sign({ iss: 'idp' }))).toBe('issuer validation unavailable');
  });
});

describe('introspection', () => {
  test('asks the provider once for a token, and again for another configuration', async () => {
    const provider = await startProvider();
    const { access_token } = await provider.post('/token', { grant_type: 'client_credentials', scope: 'read' });
    const { outcome, backend } = await start({ ...provider.config, required_scopes: ['read'] });
    expect([await outcome(access_token), await outcome(access_token)]).toEqual([200, 200]);
    expect(backend.last().headers['x-access-token']).toBe(access_token);
    expect(provider.count('/token/introspection')).toBe(1);
    expect(await outcome('made-up')).toBe('invalid token');
    const wrongSecret = await start({ ...provider.config, client_secret: 'wrong' });
    expect(await wrongSecret.outcome(access_token)).toBe('token validation unavailable');
  });

  test('sends added headers, remembers by them, and forgets after the interval', async () => {
    const endpoint = await startBackend(({ headers }) => ({
      body: JSON.stringify({ active: headers['x-site'] === 'a', exp: inSeconds(600) }),
    }));
    const own = {
      introspection_endpoint: endpoint.url,
      introspection_addon_headers: ['X-Site'],
      introspection_interval: 1,
    };
    const { outcome } = await start({ ...offline, ...own });
    expect(await outcome('t', { 'x-site': 'a' })).toBe(200);
    expect(await outcome('t', { 'x-site': 'b' })).toBe('invalid token');
    endpoint.answer = { body: '{"active":false}' };
    await expect.poll(() => outcome('t', { 'x-site': 'a' })).toBe('invalid token');
  });

  test('goes through a proxy, unless no_proxy names the host', async () => {
    const proxy = await startBackend({ body: '{"active":true}' });
    const introspection_endpoint = `http://127.0.0.1:${DEAD_PORT}/check`;
    const proxy_opts = { http_proxy: proxy.url, http_proxy_authorization: 'Basic cA==' };
    expect(await (await start({ ...offline, introspection_endpoint, proxy_opts })).outcome('t')).toBe(200);
    expect(proxy.last()).toMatchObject({
      url: introspection_endpoint,
      body: 'token=t',
      headers: { 'proxy-authorization': 'Basic cA==', authorization: `Basic ${btoa('shop:s')}` },
    });
    const direct = await start({
      ...offline,
      introspection_endpoint,
      proxy_opts: { ...proxy_opts, no_proxy: 'a.test, 127.0.0.1' },
    });
    expect(await direct.outcome('t')).toBe('token validation unavailable');
  });

  test('tunnels HTTPS through a proxy, and verifies the certificate unless told not to', async () => {
    const { cert, key } = await makeCertificate('idp');
    const secure = await listen(createServer({ cert, key }, (_, response) => response.end('{"active":true}')));
    const proxy = await startBackend();
    const tunnels = [];
    proxy.server.on('connect', (request, socket) => {
      tunnels.push(request.url);
      socket.write('HTTP/1.1 200 OK\r\n\r\n');
      socket.pipe(connect(secure.port, '127.0.0.1').on('error', () => {})).pipe(socket);
    });
    const config = {
      ...offline,
      introspection_endpoint: `https://localhost:${secure.port}/`,
      proxy_opts: { https_proxy: proxy.url },
    };
    expect(await (await start({ ...config, ssl_verify: false })).outcome('t')).toBe(200);
    expect(tunnels).toEqual([`localhost:${secure.port}`]);
    expect(await (await start(config)).outcome('t')).toBe('token validation unavailable');
  });
});

test.each([
  [{ bearer_only: false }, 'error session.secret'],
  [{ client_secret: undefined }, 'error client_secret'],
  [{ use_dpop: true }, 'error use_dpop: is not allowed: use dpop.enabled'],
  [{ session: { ...BROWSER_CONFIG.session, storage: 'redis' } }, 'error session.redis'],
  [{ session: { ...BROWSER_CONFIG.session, cookie_path: '/; Domain=x' } }, 'error session.cookie_path'],
  [{ dpop: { enabled: true, private_key: pemOf(signingKeys.privateKey) } }, 'error dpop.private_key'],
  [
    {
      dpop: {
        enabled: true,
        signing_alg: 'RS256',
        private_key: pemOf(signingKeys.privateKey),
        public_jwk: { kty: 'RSA' },
      },
    },
    'error dpop.public_jwk',
  ],
  [
    { introspection_endpoint_auth_method: 'client_secret_jwt', client_jwt_assertion_alg: 'RS256' },
    'error client_jwt_assertion_alg',
  ],
  [{ claim_schema: { pattern: '(' } }, 'error claim_schema'],
  [{ public_key: 'text' }, 'warning public_key'],
])('reports a bad configuration: %#', (change, problem) => {
  expect(problemsOf('openid-connect', { ...offline, ...change })[0]).toContain(problem);
});
