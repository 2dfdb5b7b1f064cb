import { expect, it } from 'vitest';
import { startAdmin } from '../../support/admin.ts';
import { startBackend } from '../../support/backend.ts';

it('takes raw line breaks and tabs in a string, and keeps escapes as they are', async () => {
  const { call } = await startAdmin();
  const { json } = await call('PUT', '/services/a', '{\n\t"desc": "a\r\n\t\\"b\\\\",\n"name": "\\n\n"\n}');
  expect(json.value).toMatchObject({ desc: 'a\r\n\t"b\\', name: '\n\n' });
});

it('takes an empty list for an empty object, and the reverse, at any depth', async () => {
  const { call, send } = await startAdmin();
  const { port } = await startBackend();
  const plugins = { cors: [], 'proxy-rewrite': { _meta: [], headers: { set: { a: 'b' } } }, 'request-id': [] };
  const upstream = { nodes: [{ host: '127.0.0.1', port, weight: 1, metadata: [] }], timeout: [] };
  const route = { uri: '/', methods: {}, vars: {}, labels: [], plugins, upstream };
  expect((await call('PUT', '/routes/a', route)).status).toBe(201);
  const reply = await send({ headers: { origin: 'http://a.test' } });
  expect([reply.status, reply.headers['access-control-allow-origin']]).toEqual([200, '*']);
  expect((await call('PUT', '/services/a', [])).status).toBe(201);

  const open = await call('PUT', '/routes/b', { ...route, plugins: { 'ip-restriction': { whitelist: {} } } });
  expect([open.status, open.json.error_msg]).toEqual([400, expect.stringMatching(/whitelist: must NOT have fewer/)]);
});
