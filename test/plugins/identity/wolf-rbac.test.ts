// The Wolf server is a stand-in.
import { expect, test } from 'vitest';
import { startBackend } from '../../support/backend.ts';
import { startGateway } from '../../support/gateway.ts';
import { argsOf, form, json } from './browser.ts';

const userInfo = { id: 7, username: 'mira', nickname: '美 (M)' };
const headers = { authorization: 'V1#shop#to#ken' };

async function start() {
  const [wolf, backend] = [
    await startBackend(json({ ok: true, data: { userInfo, token: 'to#ken' } })),
    await startBackend(),
  ];
  const gateway = await startGateway({
    routes: [
      { id: 'app', uri: '/*', upstream: backend.upstream, plugins: { 'wolf-rbac': {} } },
      { id: 'api', uri: '/apisix/*', plugins: { 'public-api': {} } },
    ],
    consumers: [
      { username: 'shop', plugins: { 'wolf-rbac': { appid: 'shop', server: wolf.url } } },
      {
        username: 'down',
        plugins: { 'wolf-rbac': { appid: 'down', server: 'http://127.0.0.1:1', header_prefix: 'D-' } },
      },
    ],
  });
  return { wolf, backend, send: gateway.send };
}

test('asks about the request, and alone names the user', async () => {
  const { wolf, backend, send } = await start();
  const answer = await send({ path: '/a%20b?c', headers: { ...headers, x_userid: '1', 'd-username': 'root' } });
  expect(argsOf(wolf.last())).toEqual({ appID: 'shop', resName: '/a b', action: 'GET', clientIP: '127.0.0.1' });
  expect(wolf.last().headers['x-rbac-token']).toBe('to#ken');
  const named = { 'x-userid': '7', 'x-username': 'mira', 'x-nickname': '%E7%BE%8E%20%28M%29' };
  expect(answer.headers).toMatchObject(named);
  expect(backend.last().headers).toMatchObject({ ...named, 'x-consumer-username': 'shop' });
  expect(backend.last().rawHeaders.join()).not.toMatch(/x_userid|root/);
});

test('refuses unless the server says yes', async () => {
  const { wolf, backend, send } = await start();
  for (const [answer, status, calls] of [
    [json({ ok: false, reason: 'ERR_TOKEN_INVALID' }, 401), 401, 1],
    [json({ ok: false }), 403, 1],
    [{ body: '<html>' }, 500, 1],
    [{ status: 502 }, 500, 3],
  ]) {
    wolf.answer = answer;
    expect([(await send({ headers })).status, wolf.seen.splice(0).length]).toEqual([status, calls]);
  }
  for (const [token, status] of Object.entries({ 'V1#down#t': 500, 'V1#absent#t': 401, 'V2#shop#t': 401 }))
    expect((await send({ headers: { cookie: `x-rbac-token=${token}` } })).status).toBe(status);
  expect(backend.seen).toEqual([]);
});

test('relays a sign-in, a profile and a change of password', async () => {
  const { wolf, send } = await start();
  const call = async (name, sent) => (await send({ path: `/apisix/plugin/wolf-rbac/${name}`, ...sent })).json;
  const fields = { appid: 'shop', username: 'mira', password: 'p&' };
  expect(await call('login', form(fields))).toEqual({ rbac_token: headers.authorization, user_info: userInfo });
  expect([wolf.last().url, JSON.parse(wolf.last().body)]).toEqual(['/wolf/rbac/login.rest', fields]);
  expect(await call('login', form({ appid: 'absent' }))).toEqual({ message: 'appid not found' });
  expect(await call('user_info', { headers })).toEqual({ user_info: userInfo });
  const change = { method: 'PUT', headers, body: 'oldPassword=a&newPassword=b' };
  expect(await call('change_pwd', change)).toEqual({ message: 'success to change password' });
  wolf.answer = json({ ok: false });
  expect(await call('change_pwd', change)).toEqual({ message: 'request to wolf-server failed!' });
});
