import { expect, it } from 'vitest';
import { startRoute } from '../../support/gateway.ts';

const reword = `local status, body = ...
return 403, { was = status, why = body.message }, { ["X-Changed"] = { "a", "b" } } -- a last comment`;

it("changes a plugin's refusal before the filters see it, and leaves the backend's reply", async () => {
  const global_rules = [{ id: 'g', plugins: { 'exit-transformer': { functions: ['return ...'] } } }];
  const plugins = {
    'exit-transformer': { functions: [reword] },
    'key-auth': {},
    'response-rewrite': { headers: { 'X-Status': '$status' } },
  };
  const consumers = [{ username: 'u', plugins: { 'key-auth': { key: 'k' } } }];
  const { send, backend } = await startRoute(plugins, { global_rules, consumers });
  expect(await send('/')).toMatchObject({
    status: 403,
    json: { was: 401, why: 'Missing API key in request' },
    headers: { 'x-changed': 'a, b', 'x-status': '403', 'www-authenticate': expect.any(String) },
  });
  backend.answer = { status: 401, body: 'own' };
  expect(await send({ headers: { apikey: 'k' } })).toMatchObject({ status: 401, body: 'own' });
});

it('keeps the refusal when a function fails or returns no reply', async () => {
  const functions = ['error("no")', 'return 99', 'return 200, "", { ["a b"] = 1 }', 'return io.open("x")'];
  const { send } = await startRoute({ 'exit-transformer': { functions }, 'key-auth': {} });
  expect(await send('/')).toMatchObject({ status: 401, json: { message: 'Missing API key in request' } });
});
