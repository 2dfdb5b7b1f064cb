// Keycloak is a stand-in.
import { expect, test } from 'vitest';
import { startBackend } from '../../support/backend.ts';
import { startRoute } from '../../support/gateway.ts';
import { argsOf, form, json, skipMinutes } from '../identity/browser.ts';
import { bearer } from '../identity/support.ts';

async function start(config) {
  const grants = [];
  const keycloak = await startBackend((seen) => {
    const { url, body, headers } = seen;
    if (url === '/uma')
      return json({ token_endpoint: `${keycloak.url}/token`, resource_registration_endpoint: `${keycloak.url}/set` });
    if (url.startsWith('/set'))
      return headers.authorization === 'Bearer own'
        ? json(argsOf(seen).uri === '/orders' ? ['id-1'] : [])
        : { status: 401 };
    const { grant_type, client_secret, password } = Object.fromEntries(new URLSearchParams(body));
    if (grant_type.endsWith('uma-ticket')) return json({ said: 'so' }, Number(headers.authorization.slice(-3)));
    grants.push(grant_type);
    if (client_secret !== 'hush' || password === 'bad') return { status: 401 };
    return json({ access_token: 'own', expires_in: 300, refresh_token: 'r', refresh_expires_in: 1800 });
  });
  const client = { discovery: `${keycloak.url}/uma`, client_id: 'shop', client_secret: 'hush' };
  const site = await startRoute({ 'authz-keycloak': { ...client, ...config } });
  const asked = () => new URLSearchParams(keycloak.last().body).getAll('permission');
  const statusAt = async (path, token = '200') => (await site.send({ path, ...bearer(token) })).status;
  return { ...site, keycloak, grants, asked, statusAt };
}

test("passes on Keycloak's decision, and refuses without one", async () => {
  const { send, keycloak, asked, statusAt } = await start({ permissions: ['a', 'b#read'], http_method_as_scope: true });
  expect(await statusAt('/')).toBe(200);
  expect(asked()).toEqual(['a#GET', 'b#read, GET']);
  expect(await send(bearer('403'))).toMatchObject({ status: 403, json: { said: 'so' } });
  expect([await statusAt('/', '401'), await statusAt('/', '302'), (await send()).status]).toEqual([401, 503, 401]);
  expect((await send({ headers: { authorization: ['Bearer 200', 'Bearer 403'] } })).status).toBe(400);
  keycloak.close();
  expect(await statusAt('/')).toBe(503);
});

test('with nothing to ask for, refuses, redirects or leaves it to Keycloak', async () => {
  expect(await (await start({})).statusAt('/')).toBe(403);
  const { statusAt } = await start({ policy_enforcement_mode: 'PERMISSIVE', access_denied_redirect_uri: '/no' });
  expect([await statusAt('/'), await statusAt('/', '403')]).toEqual([200, 307]);
});

test("looks paths up with the client's token, which it renews", async () => {
  const { grants, asked, statusAt } = await start({ lazy_load_paths: true });
  expect(await Promise.all([statusAt('/orders?page=2'), statusAt('/other')])).toEqual([200, 403]);
  for (const minutes of [1, 5, 31]) {
    skipMinutes(minutes);
    expect([await statusAt('/orders'), asked()]).toEqual([200, ['id-1']]);
  }
  expect(grants).toEqual(['client_credentials', 'refresh_token', 'client_credentials']);
});

test('exchanges a password for tokens', async () => {
  const { send } = await start({ password_grant_token_generation_incoming_uri: '/token' });
  const post = (fields) => send({ path: '/token', ...form(fields) });
  expect((await post({ username: 'mira', password: 'good' })).json.access_token).toBe('own');
  expect((await post({ username: 'mira', password: 'bad' })).status).toBe(401);
  expect((await post({ username: 'mira' })).status).toBe(422);
});
